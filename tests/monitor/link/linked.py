"""A broker and its bedside daemons, each a real process."""

import json
import subprocess
from pathlib import Path

from idos.monitor.storage.archive import Archive
from tests.serving import IDOS, answers, eventually, free_port

ROOT = Path(__file__).parents[3]
HEART_ALARM = {"hr_high": {"enabled": True, "value": 40, "delay_s": 0}}


class Ward:
    def __init__(self, run, folder):
        self.run, self.folder, self.port = run, folder, free_port()
        self.url = f"mqtt://ward@127.0.0.1:{self.port}"
        self.start_broker()

    def start_broker(self):
        script = ROOT / "deploy/broker.sh"
        self.broker = self.run("sh", script, self.folder / "broker", "127.0.0.1", self.port)
        eventually(lambda: answers(self.port))

    def daemon(self, bed, name="daemon", options=(), program=(IDOS,), env=None):
        where = "--mqtt", self.url, "--data-dir", self.folder / name
        return self.run(*program, "acquire", "--bed", bed, *where, *options, env=env)

    def client(self, program, *arguments, user="ward", **options):
        login = ["-h", "127.0.0.1", "-p", str(self.port), "-u", user, "-P", f"{user} secret"]
        return subprocess.run(
            [program, *login, *arguments], capture_output=True, timeout=60, check=False, **options
        )

    def status(self, bed="1"):
        return json.loads(
            self.client("mosquitto_sub", "-t", f"idos/v1/{bed}/status", "-C", "1").stdout
        )

    def stored(self, name):
        return Archive(self.folder / name).all()
