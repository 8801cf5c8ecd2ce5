import asyncio
import ssl
import time

import httpx
import pytest
import trustme
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from idos.server.auth import accounts
from idos.server.auth.accounts import Accounts
from idos.server.auth.cached_accounts import CachedAccounts
from idos.server.auth.throttle import WINDOW_SECONDS, Throttle
from idos.server.streams import routes as stream
from tests.serving import Server, idos, messages

PASSWORD = "correct horse ü"
ROLES = [None, "researcher", "nurse", "admin"]
# The least role for each route. A route that is not listed here fails the test.
LEAST = {
    None: "GET /healthz, GET /readyz, POST login, POST logout",
    "researcher": (
        "GET /metrics, GET me, GET link, POST screens, GET notices, "
        "GET beds, GET alarms, GET beds/{bed}/readings, GET beds/{bed}/epochs, "
        "GET beds/{bed}/limits, GET recordings, GET recordings/{recording}, "
        + ", ".join(
            f"GET recordings/{{recording}}/{part}"
            for part in (
                "readings",
                "epochs",
                "trend",
                "signal",
                "microstructure",
                "events",
                "alarms",
                "observations",
                "handover",
                "export",
                "report",
            )
        )
    ),
    "nurse": (
        "POST beds/{bed}/alarms/acknowledge, POST alarms/pause, DELETE alarms/pause, "
        "POST beds/{bed}/alarms/pause, DELETE beds/{bed}/alarms/pause, POST beds/{bed}/confirm, "
        "POST beds/{bed}/observations, DELETE beds/{bed}/observations/{observation}, "
        "PATCH beds/{bed}/limits, POST beds/{bed}/events, POST beds/{bed}/recording, "
        "PATCH beds/{bed}/recording, DELETE beds/{bed}/recording, GET recordings/{recording}/audit"
    ),
    "admin": "GET users, GET tokens, POST tokens, DELETE tokens/{name}",
}


def log_in(server, name, password=PASSWORD):
    url = f"{server.url}/api/v1/login"
    return httpx.post(url, json={"name": name, "password": password}, trust_env=False, timeout=60)


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ward")
    for role in ("nurse", "admin"):
        made = idos(
            "user", "add", role, "--role", role, "--data-dir", folder, typed=f"{PASSWORD}\n"
        )
        assert made.returncode == 0, made.stderr
    token = idos("token", "create", "study", "--data-dir", folder).stdout.strip()
    with Server("1=sim:?history=60", "2=sim:", folder=folder) as server:
        server.proof = {None: {}, "researcher": {"Authorization": f"Bearer {token}"}}
        for role in ("nurse", "admin"):
            server.proof[role] = {
                "Cookie": f"idos_login={log_in(server, role).cookies['idos_login']}"
            }
        server.recording = server.http.get("/api/v1/beds", headers=server.proof["nurse"]).json()[0][
            "recording"
        ]
        yield server


@pytest.mark.parametrize("role", ROLES)
def test_every_route_for_each_role(ward, role):
    least = {route: name for name, routes in LEAST.items() for route in routes.split(", ")}
    for path, methods in ward.http.get("/openapi.json").json()["paths"].items():
        for method in map(str.upper, methods):
            needed = least.pop(f"{method} {path.removeprefix('/api/v1/')}")
            url = path.format(
                bed="1" if method == "GET" else "2",
                recording=ward.recording,
                name="x",
                observation=1,
            )
            proof = {} if path.endswith("logout") else ward.proof[role]
            url += "?from=0&to=1" * path.endswith(("signal", "microstructure"))
            status = ward.http.request(method, url, headers=proof, json={}).status_code
            if ROLES.index(role) < ROLES.index(needed):
                assert status == (403 if role else 401), (method, path)
            else:
                assert status in ((200,) if method == "GET" else (200, 204, 404, 409, 422)), (
                    method,
                    path,
                )
    assert least == {}


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("path", [route.path for route in stream.router.routes])
def test_every_websocket_for_each_role(ward, role, path):
    def first_message():
        url = f"ws://127.0.0.1:{ward.port}{path.format(bed='1')}"
        with connect(url, additional_headers=ward.proof[role], proxy=None) as socket:
            return next(messages(socket))

    if role:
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
        told = {role: ward.http.get(url, headers=ward.proof[role]).content for role in ROLES[1:3]}
        assert b"daughter" in told["nurse"]
        assert b"daughter" not in told["researcher"]
        assert b"note" in told["researcher"]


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


@pytest.mark.parametrize(
    ("method", "path", "body", "cause"),
    [
        ("PATCH", "limits", {"hr_low": {"value": 999}}, "from 20 to 150"),
        ("PATCH", "limits", {"pulse": {}}, "no such key"),
        ("POST", "events", {"kind": "note"}, "needs text"),
        ("POST", "events", {"kind": "note", "text": "a\x14b"}, "pattern"),
        ("PATCH", "recording", {"pseudonym": "=1+1"}, "cannot name a patient"),
        ("PATCH", "recording", {"thresholds": {"wake": 1, "deep": 2}}, "wake above deep"),
    ],
)
def test_bad_actions_are_refused_with_their_cause(ward, method, path, body, cause):
    response = ward.http.request(
        method, f"/api/v1/beds/1/{path}", json=body, headers=ward.proof["nurse"]
    )
    assert (response.status_code, cause in response.text) == (422, True)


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
    response = log_in(ward, "NURSE")
    assert {"httponly", "samesite=strict"} <= set(
        response.headers["set-cookie"].lower().split("; ")
    )
    assert "default-src 'self'" in ward.http.get("/").headers["content-security-policy"]
    secret = response.cookies["idos_login"]
    stored = (ward.folder / "accounts.sqlite").read_bytes()
    assert b"$argon2id$" in stored
    assert not any(text.encode() in stored for text in (PASSWORD, secret))
    cookie = {"Cookie": f"idos_login={secret}"}
    foreign = {**cookie, "Origin": "http://other.example"}
    assert ward.http.post("/api/v1/alarms/pause", headers=foreign).status_code == 403
    assert ward.http.post("/api/v1/login", content=b" " * 20000).status_code == 413
    ward.http.post("/api/v1/logout", headers=cookie)
    assert ward.http.get("/api/v1/me", headers=cookie).status_code == 401


def test_guessing_is_limited(ward):
    assert [log_in(ward, "admin", "wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    assert (log_in(ward, "admin").status_code, log_in(ward, "nurse").status_code) == (429, 204)


def test_the_limit_passes_and_spares_other_addresses():
    throttle = Throttle()
    assert sum(throttle.allow("a", "kim", 0) for _ in range(9)) == 5
    assert throttle.allow("b", "kim", 0)
    assert sum(throttle.allow("a", f"name {n}", 0) for n in range(99)) == 25
    assert throttle.allow("a", "kim", WINDOW_SECONDS + 1)


def test_a_login_lasts_while_it_is_used(tmp_path, monkeypatch):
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


def test_tls(serve, tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "a.pem"
    )
    authority.configure_trust(context)
    Accounts(tmp_path).add_user("kim", "nurse", PASSWORD)
    server = serve(
        "1=sim:", folder=tmp_path, options=["--tls-cert", tmp_path / "a.pem"], verify=context
    )
    response = server.http.post("/api/v1/login", json={"name": "kim", "password": PASSWORD})
    assert "Secure" in response.headers["set-cookie"]
    assert server.get("me")["name"] == "kim"
    assert "--tls-cert" in idos("serve", "--bed=1=sim:", "--tls-cert", tmp_path / "none.pem").stderr


def test_two_servers_on_one_host_keep_their_logins_apart(serve, tmp_path):
    servers = []
    with httpx.Client(trust_env=False) as browser:
        for name in ("kim", "lee"):
            Accounts(tmp_path / name).add_user(name, "nurse", PASSWORD)
            servers.append(url := f"{serve('1=sim:', folder=tmp_path / name).url}/api/v1")
            browser.post(f"{url}/login", json={"name": name, "password": PASSWORD})
        assert [browser.get(f"{url}/me").json()["name"] for url in servers] == ["kim", "lee"]
        browser.post(f"{servers[1]}/logout")
        assert [browser.get(f"{url}/me").status_code for url in servers] == [200, 401]
