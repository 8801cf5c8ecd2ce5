"""What every request must pass, whoever sends it, and the headers of every answer."""

import ipaddress
import time
from collections.abc import Awaitable, Callable
from functools import lru_cache
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..refusals import HttpRefusalError
from .traffic import MAX_REQUESTS_AT_ONCE, REQUESTS_A_SECOND, Traffic, is_a_read, max_body_bytes

_RESPONSE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@lru_cache(16)
def names_loopback(host_header: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host_header}").hostname or "")
    except ValueError:
        return False


class Guard:
    """Refuses what is over a limit, another site's requests and DNS rebinding."""

    def __init__(
        self, app: ASGIApp, needs_login: Callable[[], Awaitable[bool]], traffic: Traffic
    ) -> None:
        self._app = app
        self._needs_login = needs_login
        self._traffic = traffic

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _RESPONSE_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        refusal = self._excess(scope) or await self._refusal(scope)
        if scope["type"] == "websocket":
            return await (
                send({"type": "websocket.close"}) if refusal else self._app(scope, receive, send)
            )
        if refusal:
            return await refusal.response(HTTPConnection(scope))(scope, receive, send_with_headers)
        self._traffic.requests[is_a_read(scope)] += 1
        try:
            return await self._app(scope, receive, send_with_headers)
        finally:
            self._traffic.requests[is_a_read(scope)] -= 1

    def _excess(self, scope: Scope) -> HttpRefusalError | None:
        if not self._traffic.allows(scope, time.monotonic()):
            self._traffic.refuse("rate", scope)
            text = f"over {REQUESTS_A_SECOND} requests a second. Slow down, or use a stream"
        elif (
            scope["type"] == "http"
            and self._traffic.requests[is_a_read(scope)] >= MAX_REQUESTS_AT_ONCE
        ):
            self._traffic.refuse("requests", scope)
            text = f"{MAX_REQUESTS_AT_ONCE} requests are being answered. Try again shortly"
        else:
            return None
        return HttpRefusalError(429, text, "busy", {"Retry-After": "1"})

    async def _refusal(self, scope: Scope) -> HttpRefusalError | None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", ""), headers.get("origin")
        if origin is not None and origin.lower().partition("://")[2] != host.lower():
            return HttpRefusalError(403, "requests from other sites are refused", "other_site")
        if not names_loopback(host) and not await self._needs_login():
            return HttpRefusalError(403, "open this server as 127.0.0.1 or localhost", "other_host")
        if "transfer-encoding" in headers:
            return HttpRefusalError(411, "a request must state its length", "length_required")
        if int(headers.get("content-length", 0)) > (most := max_body_bytes(scope)):
            text = f"a request may hold {most} bytes at most"
            return HttpRefusalError(413, text, "request_too_large", most=most)
        return None
