"""A server with an account for each role, and a token for each thing that a token may post."""

from collections import defaultdict
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args
from unittest.mock import patch

import httpx
from argon2 import PasswordHasher, profiles

from idos.server.auth import accounts
from idos.server.auth.roles import Grant, Role
from tests.serving import PATIENCE, Server

PASSWORD = "correct horse ü"


def cheap_hashing():
    return patch.object(accounts, "_HASHER", PasswordHasher.from_parameters(profiles.CHEAPEST))


class StaffedWard(Server):
    """`proof` has the headers for each role. Each account has its role's name."""

    def __enter__(self):
        self._data = TemporaryDirectory()
        self.folder = self.folder or Path(self._data.name)
        file, self.proof = accounts.Accounts(self.folder), {None: {}}
        with cheap_hashing():
            for role in set(get_args(Role)) - {"researcher"}:
                file.add_user(role, role, PASSWORD)
                self.proof[role] = {"Cookie": f"idos_login={file.log_in(role, PASSWORD)}"}
        for name, may in (("researcher", []), *((f"{g} token", [g]) for g in get_args(Grant))):
            self.proof[name] = {"Authorization": f"Bearer {file.create_token(name, may)}"}
        return super().__enter__()

    def __exit__(self, *_):
        super().__exit__()
        self._data.cleanup()

    @cached_property
    def recording(self):
        return self.bed()["recording"]

    def ask(self, method, path, body=None, role="admin", **options):
        headers = self.proof[role] | options.pop("headers", {})
        return self.http.request(method, f"/api/v1/{path}", json=body, headers=headers, **options)

    def send(self, method, path, body=None, role="admin"):
        response = self.ask(method, path, body, role)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def get(self, path, role="admin"):
        return self.send("GET", path, role=role)

    def stored(self, path, role="admin"):
        return self.get(f"recordings/{self.recording}/{path}", role)

    def token(self, name):
        return self.proof[name]["Authorization"].removeprefix("Bearer ")

    def log_in(self, name, password=PASSWORD):
        body = {"name": name, "password": password}
        return httpx.post(f"{self.url}/api/v1/login", json=body, trust_env=False, timeout=PATIENCE)

    def routes(self):
        paths = self.http.get("/openapi.json").json()["paths"]
        return [(method.upper(), path) for path, methods in paths.items() for method in methods]

    def example_of(self, path, bed="1"):
        """An address for this route. Whatever else it names has the id 1."""
        names = defaultdict(lambda: 1, bed=bed, recording=self.recording)
        needs_stretch = path.endswith(("signal", "traces", "microstructure"))
        return path.format_map(names) + "?from=0&to=1" * needs_stretch
