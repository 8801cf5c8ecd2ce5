import asyncio
import re
import time
from datetime import UTC, datetime
from itertools import islice
from typing import get_args

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from idos.cli.options import data_folder
from idos.server.auth import accounts
from idos.server.auth.accounts import Accounts
from idos.server.auth.cached_accounts import CachedAccounts
from idos.server.auth.roles import Grant, Role
from idos.server.auth.throttle import WINDOW_SECONDS, Throttle
from idos.server.streams import routes as stream
from tests.server.staffed_ward import PASSWORD, StaffedWard
from tests.serving import idos, messages

ROLES = [None, *get_args(Role), *(f"{grant} token" for grant in get_args(Grant))]
STAFF = {"nurse", "admin"}
# Who may use each route. A route that is not listed here fails the test.
ALLOWED = [
    (set(ROLES), "GET /healthz, GET /readyz, POST login, POST logout"),
    (set(ROLES) - {None}, "GET me, GET recordings, GET REC, GET REC/traces"),
    (
        {"scorer", "admin"},
        "GET REC/scores, POST REC/scores, POST REC/sample, POST REC/sample/finish",
    ),
    (
        set(ROLES) - {None, "scorer"},
        "GET /metrics, GET link, POST screens, GET notices, GET beds, GET alarms, "
        "GET BED/readings, GET BED/epochs, GET BED/limits, GET BED/handover, GET BED/entries, "
        "GET REC/scorers, GET REC/readings, GET REC/epochs, GET REC/trend, GET REC/signal, "
        "GET REC/microstructure, GET REC/events, GET REC/alarms, GET REC/observations, "
        "GET REC/handover, GET REC/periods, GET REC/values, GET REC/room, GET REC/export, "
        "GET REC/report, GET REC/scores/export",
    ),
    (
        STAFF,
        "POST BED/alarms/acknowledge, POST alarms/pause, DELETE alarms/pause, "
        "POST BED/alarms/pause, DELETE BED/alarms/pause, POST BED/confirm, PATCH BED/limits, "
        "POST BED/observations, DELETE BED/observations/{observation}, POST BED/events, "
        "DELETE BED/events/{event}, DELETE BED/values/{value}, POST BED/tasks, "
        "POST BED/tasks/{task}/done, DELETE BED/tasks/{task}, POST BED/recording, "
        "PATCH BED/recording, DELETE BED/recording, GET REC/audit",
    ),
    ({*STAFF, "room token", "values token"}, "POST BED/values"),
    ({*STAFF, "values token"}, "POST BED/values/import"),
    ({"admin", "markers token"}, "POST BED/markers"),
    ({"admin"}, "GET users, GET tokens, POST tokens, DELETE tokens/{name}"),
]


@pytest.fixture(scope="module")
def ward():
    with StaffedWard("1=sim:?history=60", "2=sim:") as server:
        server.reaches(30)
        scores = {"scores": [{"epoch": 0, "stage": "W"}]}
        server.send("POST", f"recordings/{server.recording}/scores", scores)
        yield server


@pytest.mark.parametrize("role", ROLES)
def test_every_route_for_each_role(ward, role):
    allowed = {route: roles for roles, routes in ALLOWED for route in routes.split(", ")}
    for method, path in ward.routes():
        short = path.removeprefix("/api/v1/").replace("beds/{bed}", "BED")
        roles = allowed.pop(f"{method} {short.replace('recordings/{recording}', 'REC')}")
        url = ward.example_of(path, bed="1" if method == "GET" else "2")
        proof = {} if path.endswith("logout") else ward.proof[role]
        status = ward.http.request(method, url, headers=proof, json={}).status_code
        if role in roles:
            expected = (200,) if method == "GET" else (200, 204, 404, 409, 422)
        else:
            expected = (403 if role else 401,)
        assert status in expected, (method, path)
    assert allowed == {}


@pytest.mark.parametrize("role", [None, "researcher", "nurse", "scorer"])
@pytest.mark.parametrize("path", [route.path for route in stream.router.routes])
def test_every_websocket_for_each_role(ward, role, path):
    def first_message():
        url = f"ws://127.0.0.1:{ward.port}{path.format(bed='1')}"
        with connect(url, additional_headers=ward.proof[role], proxy=None) as socket:
            return next(messages(socket))

    if role not in (None, "scorer"):
        assert first_message()["type"] in ("reading", "heartbeat", "ward")
    else:
        with pytest.raises(InvalidStatus, match="403"):
            first_message()


def test_a_researcher_never_gets_free_text(ward):
    note = {"kind": "note", "text": "daughter visited"}
    ward.http.post(
        "/api/v1/beds/1/events", json=note, headers=ward.proof["nurse"]
    ).raise_for_status()
    for part in ("events", "export?format=csv", "export?format=edf"):
        url = f"/api/v1/recordings/{ward.recording}/{part}"
        told = {
            role: ward.http.get(url, headers=ward.proof[role]).content
            for role in ("nurse", "researcher")
        }
        assert b"daughter" in told["nurse"]
        assert b"daughter" not in told["researcher"]
        assert b"note" in told["researcher"]
    task = {"kind": "wash", "text": "daughter helps", "due": datetime.now(UTC).isoformat()}
    ward.send("POST", "beds/1/tasks", task, "nurse")
    ward.send("POST", "beds/1/values", {"name": "rass", "value": 0}, "nurse")
    for role, sees in (("nurse", True), ("researcher", False)):
        told = [ward.get(path, role) for path in ("beds", "beds/1/entries")]
        told.append(ward.stored("values", role))
        with ward.stream("topics=bed", additional_headers=ward.proof[role]) as socket:
            told += islice(messages(socket, "bed"), 2)
        assert [bool(re.search("daughter|nurse", str(each))) for each in told] == [sees] * 5


def test_the_audit_log_says_who(ward):
    ward.http.patch(
        "/api/v1/beds/1/limits", json={"hr_low": {"value": 33}}, headers=ward.proof["nurse"]
    )
    entry = ward.http.get(
        f"/api/v1/recordings/{ward.recording}/audit", headers=ward.proof["admin"]
    ).json()[-1]
    assert (entry["user"], entry["action"], entry["code"]) == ("nurse", "limit_changed", "hr_low")
    assert "under 45" in entry["detail"].split("→")[0]
    assert "under 33" in entry["detail"].split("→")[1]


def test_revoking_a_token_ends_its_stream(ward):
    token = ward.http.post(
        "/api/v1/tokens", json={"name": "brief"}, headers=ward.proof["admin"]
    ).json()["token"]
    with ward.stream(f"token={token}") as socket:
        next(messages(socket))
        assert idos("token", "revoke", "brief", "--data-dir", ward.folder).returncode == 0
        with pytest.raises(ConnectionClosed, match="4401"):
            list(messages(socket))
    assert (
        ward.http.get("/api/v1/beds", headers={"Authorization": f"Bearer {token}"}).status_code
        == 401
    )
    assert token not in ward.log


def test_cookies_headers_and_secrets(ward):
    response = ward.log_in("NURSE")
    assert {"httponly", "samesite=strict"} <= set(
        response.headers["set-cookie"].lower().split("; ")
    )
    assert "default-src 'self'" in ward.http.get("/").headers["content-security-policy"]
    secret = response.cookies["idos_login"]
    stored = (ward.folder / "accounts.sqlite").read_bytes()
    assert not any(text.encode() in stored for text in (PASSWORD, secret))
    cookie = {"Cookie": f"idos_login={secret}"}
    foreign = {**cookie, "Origin": "http://other.example"}
    assert ward.http.post("/api/v1/alarms/pause", headers=foreign).status_code == 403
    assert ward.http.post("/api/v1/login", content=b" " * 20000).status_code == 413
    ward.http.post("/api/v1/logout", headers=cookie)
    assert ward.http.get("/api/v1/me", headers=cookie).status_code == 401


def test_guessing_is_limited(ward):
    assert [ward.log_in("admin", "wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    assert (ward.log_in("admin").status_code, ward.log_in("nurse").status_code) == (429, 204)


def test_the_limit_passes_and_spares_other_addresses():
    throttle = Throttle()
    assert sum(throttle.allow("a", "kim", 0) for _ in range(9)) == 5
    assert throttle.allow("b", "kim", 0)
    assert sum(throttle.allow("a", f"name {n}", 0) for n in range(99)) == 25
    assert throttle.allow("a", "kim", WINDOW_SECONDS + 1)


def test_a_login_lasts_while_it_is_used(tmp_path, monkeypatch, cheap_passwords):
    store = Accounts(tmp_path)
    store.add_user("kim", "nurse", PASSWORD)
    secret, other, now = store.log_in("kim", PASSWORD), store.log_in("kim", PASSWORD), time.time()
    cached = CachedAccounts(store)

    def by_login(secret):
        return asyncio.run(cached.by_login(store.credentials(), secret))

    for hours in (14, 28, 42):
        monkeypatch.setattr(accounts, "steady", lambda hours=hours: now + 3600 * hours)
        assert by_login(secret)[:2] == ("kim", "nurse")
    assert by_login(other) is None
    store.set_password("kim", "another password")
    assert by_login(secret) is None


@pytest.mark.parametrize(
    ("arguments", "typed", "cause"),
    [
        (["add", "kim"], "short\n", "8 to 256"),
        (["add", "(local)"], PASSWORD, "cannot name"),
        (["remove", "kim"], "", "no account"),
    ],
)
def test_mistakes_with_accounts(arguments, typed, cause):
    result = idos("user", *arguments, typed=typed)
    assert (result.returncode, cause in result.stderr) == (2, True)


def test_accounts_name_their_folder_and_outlast_the_last_one(serve, tmp_path, monkeypatch):
    monkeypatch.delenv("IDOS_DATA_DIR")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    folder = data_folder(None, None)
    server = serve("1=sim:", folder=folder)
    assert server.get("me")["role"] == "admin"
    added = idos("user", "add", "kim", typed=PASSWORD)
    assert (str(folder) in added.stdout, "default data folder" in added.stderr) == (True, True)
    assert b"$argon2id$v=19$m=65536" in (folder / "accounts.sqlite").read_bytes()
    server.send("POST", "login", {"name": "kim", "password": PASSWORD})
    removed = idos("user", "remove", "kim", "--data-dir", folder)
    assert (removed.returncode, "nobody can log in" in removed.stderr) == (0, True)
    assert server.http.get("/api/v1/me").status_code == 401
    (folder / "accounts.sqlite").unlink()
    assert server.get("me")["role"] == "admin"


def test_two_servers_on_one_host_keep_their_logins_apart(serve, tmp_path, cheap_passwords):
    servers = []
    with httpx.Client(trust_env=False) as browser:
        for name in ("kim", "lee"):
            Accounts(tmp_path / name).add_user(name, "nurse", PASSWORD)
            servers.append(url := f"{serve('1=sim:', folder=tmp_path / name).url}/api/v1")
            browser.post(f"{url}/login", json={"name": name, "password": PASSWORD})
        assert [browser.get(f"{url}/me").json()["name"] for url in servers] == ["kim", "lee"]
        browser.post(f"{servers[1]}/logout")
        assert [browser.get(f"{url}/me").status_code for url in servers] == [200, 401]
