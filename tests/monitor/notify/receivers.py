"""A pager's web service on loopback, which can be made to misbehave."""

import json
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread


class Receiver(ThreadingHTTPServer):
    def __init__(self, answer=200):
        """`answer` is a status, "hang", "drip" or "endless"."""
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer, self.requests, self.taken = answer, [], []
        self.closing = Event()
        self.place = f"127.0.0.1:{self.server_port}"
        Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def url(self, scheme="http"):
        return f"{scheme}://user:SECRET%2F1@{self.place}/SECRET2?key=SECRET3"

    def got(self, code):
        return [body for body in self.taken if body.get("code") == code]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, answer = self.server, self.server.answer
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        server.requests.append((self.path, self.headers["Authorization"]))
        if answer == "hang":
            server.closing.wait()
        elif answer in ("drip", "endless"):
            with suppress(OSError):
                self.wfile.write(b"HTTP/1.1 200 OK\r\n" + (b"X: " if answer == "drip" else b"\r\n"))
                while not server.closing.wait(0.02):
                    self.wfile.write(b"x")
        else:
            server.taken += [body] * (answer == 200)
            self.send_response(answer)
            self.send_header("Location", f"http://{server.place}/elsewhere")
            self.send_header("Content-Length", "0")
            self.end_headers()

    def log_message(self, *_):
        pass
