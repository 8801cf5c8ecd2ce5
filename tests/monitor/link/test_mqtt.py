"""A broker, a server and bedside daemons, each a real process."""

import getpass
import json
import os
import queue
import re
import secrets
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from datetime import UTC, datetime
from itertools import cycle, islice

import httpx
import numpy as np
import pytest
import trustme
import yaml

from idos.hardware.core.source import Channel
from idos.hardware.emulators import micromed_header, micromed_packet, micromed_samples
from idos.monitor.storage.archive import Archive
from tests.monitor.link.linked import HEART_ALARM, ROOT
from tests.monitor.storage.files import rows_of
from tests.serving import answers, eventually, free_port, idos, messages
from tests.signals import simulate


def texts(stored):
    return [
        m.text for page in stored.pages(["reading", "epoch"], 0, stored.seconds()) for m in page
    ]


def use_what_a_trial_needs(ward, server):
    assert server.send("PATCH", "beds/1/recording", {"blinded": True})["blinded"]
    wrong, _ = server.send("POST", "beds/1/values", [{"name": "rass", "value": n} for n in (1, 0)])
    server.send("DELETE", f"beds/1/values/{wrong['id']}")
    eventually(lambda: [value["value"] for value in server.stored("values")] == [0])
    again = server.http.delete(f"/api/v1/beds/1/values/{wrong['id']}")
    assert (again.status_code, again.json()["code"]) == (404, "no_such_value")
    task = {"kind": "wash", "text": "Mr Heron's hair", "due": datetime.now(UTC).isoformat()}
    server.send("POST", "beds/1/tasks", task)
    eventually(lambda: ward.status()["state"]["tasks"])
    assert "hair" not in json.dumps(ward.status())
    eventually(
        lambda: [(t["text"], t["overdue"]) for t in server.bed()["tasks"]] == [(task["text"], True)]
    )
    assert server.send("POST", "beds/1/tasks/1/done")["tasks"] == []
    server.send("POST", "beds/1/markers", {"text": "tone"})
    assert (ward.status()["state"]["blinded"], server.bed()["blinded"]) == (True, True)
    server.send("PATCH", "beds/1/recording", {"blinded": False})
    eventually(lambda: [e["kind"] for e in server.stored("events")] == ["note", "wash", "marker"])

    later = {"id": "a", "server": "later", "daemon": ward.status()["daemon"], "protocol": 99}
    request = json.dumps(later | {"command": {"do": "what a later release can"}})
    topics = "-t", "idos/link/v1/1/request", "-e", "idos/link/v1/1/reply/later"
    reply = ward.client("mosquitto_rr", *topics, "-V", "311", "-m", request).stdout
    assert json.loads(reply)["refusal_code"] == "bedside_too_old"


def test_a_remote_bed_works_as_a_local_one(ward, serve):
    daemon = ward.daemon("1=sim:?history=400&speed=4&room=1&keep=C3")
    server = serve(options=["--mqtt", ward.url])
    eventually(server.is_running)
    with server.stream("topics=reading,waveform&since=0") as stream:
        assert [m["seq"] for m in islice(messages(stream, "reading"), 405)] == list(range(1, 406))
        assert next(messages(stream, "waveform"))["simulated"]

    server.send("PATCH", "beds/1/limits", HEART_ALARM)
    assert server.get("beds/1/limits")["hr_high"]["value"] == 40
    assert (
        server.http.patch("/api/v1/beds/1/limits", json={"hr_high": {"value": 1}}).status_code
        == 422
    )
    eventually(lambda: "hr_high" in server.alarms())
    acknowledged = server.send("POST", "beds/1/alarms/acknowledge", {"code": "hr_high"})["alarms"]
    assert [a["state"] for a in acknowledged if a["code"] == "hr_high"] == ["acknowledged"]
    (seen,) = server.send("POST", "beds/1/observations", {"observed": "awake"})["observations"]
    eventually(lambda: (server.bed()["latest"] or {}).get("basis") == "patient")
    assert server.send("DELETE", f"beds/1/observations/{seen['id']}")["observations"] == []
    assert [each["withdrawn_t"] >= seen["t"] for each in server.stored("observations")] == [True]
    server.send("PATCH", "beds/1/recording", {"sedation": "sedated"})
    assert server.send("PATCH", "beds/1/recording", {"pseudonym": "Heron"})["sedation"] == "sedated"
    server.send("POST", "beds/1/events", {"kind": "note", "text": "lamp"})
    assert [event["text"] for event in server.stored("events")] == ["lamp"]
    use_what_a_trial_needs(ward, server)

    old = server.bed()["recording"]
    assert server.send("DELETE", "beds/1/recording")["status"] == "idle"
    assert server.send("POST", "beds/1/recording", {"pseudonym": "Next"})["pseudonym"] == "Next"
    eventually(lambda: server.get(f"recordings/{old}")["ended"])
    ours, theirs = (Archive(f).find(old) for f in (server.folder, ward.folder / "daemon"))
    assert rows_of(ours) | {"link_audit": []} == rows_of(theirs)
    idos("export", old, "--data-dir", ward.folder / "daemon", "--out", ward.folder / "a.edf")
    assert (
        server.http.get(f"/api/v1/recordings/{old}/export").content
        == (ward.folder / "a.edf").read_bytes()
    )

    dropped = 0
    for topic, payload in [
        ("1/status", b"{"),
        ("1/reading", b"[]"),
        ("1/waveform", bytes(3 << 20)),
        ("<b>/status", b"{}"),
    ]:
        with server.stream("topics=waveform") as stream:
            next(messages(stream, "waveform"))
            ward.client("mosquitto_pub", "-t", f"idos/v1/{topic}", "-q", "1", "-s", input=payload)
            dropped += 1
            eventually(lambda count=dropped: server.get("link")["dropped"] == count)
    ward.client("mosquitto_pub", "-t", "idos/link/v1/1/request", "-m", "nonsense")
    eventually(lambda: server.get("link") == {"connected": True, "dropped": 4})
    server.reaches(server.bed()["latest"]["t"] + 4 if server.bed()["latest"] else 4)

    rival = ward.daemon("1=sim:?seed=2", "rival")
    eventually(lambda: "bed_conflict" in server.alarms())
    assert server.bed()["status"] == "failed"
    rival.kill()
    eventually(lambda: server.is_running() and not server.alarms())
    assert server.bed()["pseudonym"] == "Next"
    assert [r["pseudonym"] for r in server.get("recordings")] == ["Next", "Heron"]
    daemon.send_signal(signal.SIGINT)
    assert daemon.wait(60) == 0
    assert ward.status()["online"] is False


@pytest.fixture
def amplifier():
    """A device that sends in real time, and at once whatever is put in its queue."""
    eeg, _ = simulate(60)
    channels = [Channel(1, "C3", "uV", 256), Channel(2, "C4", "uV", 256)]
    port, extra, done = free_port(), queue.Queue(), threading.Event()

    def send():
        while not done.wait(0.1):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as link:
                link.sendall(micromed_packet(0, micromed_header(channels)))
                for at in cycle(range(0, eeg.shape[1], 64)):
                    link.sendall(micromed_samples(eeg[:, at : at + 64]))
                    while not extra.empty():
                        link.sendall(micromed_samples(extra.get()))
                    if done.wait(0.25):
                        return

    thread = threading.Thread(target=send, daemon=True)
    thread.start()
    yield port, extra
    done.set()
    thread.join(5)


def test_after_an_outage_of_each_part_the_server_holds_every_reading_once(ward, serve, amplifier):
    port, extra = amplifier
    bed, options = f"1=micromed:127.0.0.1:{port}", ["--mqtt", ward.url]
    daemon = ward.daemon(bed)
    server = serve(options=options, folder=ward.folder / "server")
    eventually(lambda: server.is_running() and server.bed()["latest"])

    def made():
        return ward.stored("daemon")[0].seconds()

    def let_pass(minutes):
        until, eeg = made() + 60 * minutes, simulate(60 * minutes, faults="lead_off@100-200")[0]
        for minute in np.split(eeg, minutes, axis=1):
            extra.put(minute)
        eventually(lambda: made() > until)
        return until

    with server.stream("topics=bed", max_queue=None) as screen:
        ward.broker.kill()
        eventually(lambda: "link_lost" in server.alarms())
        assert server.bed()["status"] == "stalled"
        until = let_pass(60)
        lost_at = server.bed()["latest"]["t"]
        ward.start_broker()
        for shown in messages(screen, "bed"):
            t = shown["latest"]["t"] if shown["latest"] else 0
            if t >= until:
                break
            if t > lost_at:
                assert shown["status"] != "running", "old data is shown as live"
    eventually(lambda: "link_lost" not in server.alarms())
    assert "lead_off" in [entry["code"] for entry in server.stored("audit")]

    server.kill()
    until = let_pass(6)
    server = serve(options=options, folder=ward.folder / "server")
    server.reaches(until)

    daemon.kill()
    eventually(lambda: "link_lost" in server.alarms())
    assert ward.status()["online"] is False
    daemon = ward.daemon(bed)
    server.reaches(made() + 3)
    eventually(server.is_running)
    server.send("POST", "beds/1/events", {"kind": "noise"})
    server.send("DELETE", "beds/1/recording")
    eventually(
        lambda: (
            server.get("recordings")[0]["ended"] and ward.stored("server")[0].seconds() == made()
        )
    )
    (original,), (copy,) = ward.stored("daemon"), ward.stored("server")
    assert texts(copy) == texts(original)
    for table in ("eeg", "ecg", "event", "audit"):
        assert copy.db.rows(table) == original.db.rows(table)
    assert "link_lost" in [entry.code for entry in copy.audit()]


def test_researchers_get_local_beds_by_mqtt_and_by_lsl(ward, serve, run):
    name = secrets.token_hex(4)
    server = serve(f"{name}=sim:?history=300", options=["--mqtt", ward.url, "--lsl"])
    by_mqtt = run(
        sys.executable,
        ROOT / "examples/subscribe_mqtt.py",
        "127.0.0.1",
        ward.port,
        stdout=subprocess.PIPE,
        text=True,
    )
    by_lsl = run(
        sys.executable, ROOT / "examples/subscribe_lsl.py", name, stdout=subprocess.PIPE, text=True
    )

    def reading(t):
        return server.get(f"beds/{name}/readings?from={t}&to={t}")[0]

    bed, seq, state = by_mqtt.stdout.readline().split()
    assert (bed, state) == (name, reading(seq)["state"])
    t, idos_value = re.match(r"{'t': ([\d.]+), 'idos': ([\d.]+)", by_lsl.stdout.readline()).groups()
    assert float(idos_value) == reading(t)["idos"]
    heard = ward.client(
        "mosquitto_sub",
        "-t",
        "idos/v1/+/reading",
        "-q",
        "1",
        "-C",
        "1",
        "-F",
        "%q %p",
        user="research",
    )
    qos, text = heard.stdout.split(b" ", 1)
    assert (qos, json.loads(text)) == (b"1", reading(json.loads(text)["t"]))
    topics = ["reading", "epoch", "waveform", "beats", "status"]
    serve("fast=sim:?speed=60", options=["--mqtt", ward.url])
    for topic in topics:
        first = ward.client(
            "mosquitto_sub", "-t", f"idos/v1/fast/{topic}", "-C", "1", user="research"
        )
        assert json.loads(first.stdout).items() >= {"type": topic, "bed": "fast"}.items()
    assert ward.status("fast").keys() >= {"online", "daemon", "state"}
    assert f"lsl:IDOS {name}" in idos("devices").stdout


def test_tls_and_passwords(run, serve, tmp_path):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "a.pem"
    )
    subprocess.run(
        ["mosquitto_passwd", "-c", "-b", tmp_path / "passwords", "ward", "ward secret"], check=True
    )
    settings = f"listener {port} 127.0.0.1\nuser {getpass.getuser()}\npassword_file passwords\n"
    settings += "certfile a.pem\nkeyfile a.pem\n"
    (tmp_path / "broker.conf").write_text(settings)
    run("mosquitto", "-c", "broker.conf", cwd=tmp_path)
    eventually(lambda: answers(port))

    def server(login, authority):
        return serve(
            options=["--mqtt", f"mqtts://{login}@127.0.0.1:{port}?ca={tmp_path}/{authority}.pem"]
        )

    trusting, wrong, doubting = (
        server("ward", "ca"),
        server("ward:guess", "ca"),
        server("ward", "other"),
    )
    eventually(lambda: trusting.get("link")["connected"])
    eventually(
        lambda: "Not authorized" in wrong.log and "CERTIFICATE_VERIFY_FAILED" in doubting.log
    )
    assert "guess" not in wrong.log
    result = idos("serve", "--mqtt", "http://ward:guess@host")
    assert (result.returncode, "guess" in result.stderr, "mqtts://" in result.stderr) == (
        2,
        False,
        True,
    )


def test_the_compose_file_is_valid_and_its_commands_work_natively(run, tmp_path):
    path = ROOT / "docker-compose.yml"
    subprocess.run(
        ["check-jsonschema", "--builtin-schema", "vendor.compose-spec", path], check=True
    )
    web, mqtt = free_port(), free_port()
    here = {
        "0.0.0.0": "127.0.0.1",
        "@broker": "@127.0.0.1",
        "1883": mqtt,
        "8000": web,
        "$$": "$",
        "/deploy": ROOT / "deploy",
    }
    checks = []
    for name, service in yaml.safe_load(path.read_text())["services"].items():
        assert int(service["user"]) > 0
        assert all(
            ":?" in value for key, value in service["environment"].items() if "PASSWORD" in key
        )
        places = {**here, "/mosquitto/data": tmp_path / name, "/data": tmp_path / name}

        def native(text, places=places):
            text = re.sub(
                r"\$\{(\w+):([?-])(.*)\}", lambda m: m[3] if m[2] == "-" else f"{m[1]} x", text
            )
            return re.sub("|".join(map(re.escape, places)), lambda m: str(places[m[0]]), text)

        environment = {**os.environ, **{k: native(v) for k, v in service["environment"].items()}}
        run(*map(native, service["command"]), env=environment)
        kind, *check = map(native, service["healthcheck"]["test"])
        checks.append((["sh", "-c", *check] if kind == "CMD-SHELL" else check, environment))
    eventually(lambda: answers(web))  # each attempt at a check starts a program
    for check, environment in checks:
        eventually(
            lambda c=check, e=environment: (
                subprocess.run(c, env=e, capture_output=True, check=False).returncode == 0
            )
        )
    with httpx.Client(base_url=f"http://127.0.0.1:{web}/api/v1", trust_env=False) as client:
        assert client.get("beds").status_code == 401
        client.post(
            "login", json={"name": "admin", "password": "ADMIN_PASSWORD x"}
        ).raise_for_status()
        eventually(lambda: [bed["status"] for bed in client.get("beds").json()] == ["running"])
