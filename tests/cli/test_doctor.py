"""Each check finds a real fault, says how to mend it, and passes once it is mended."""

import os
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest
import trustme
from numba.core.caching import NullCache

from idos.cli.doctor import amplifiers, computer, data, network
from idos.dsp.core.arrays import total
from idos.hardware.core.source import Channel
from idos.hardware.emulators import micromed_header, micromed_packet, micromed_samples
from idos.monitor.config import Ward
from idos.monitor.storage.archive import Archive
from idos.monitor.storage.upkeep.backup import back_up, last_backup
from idos.server.auth.accounts import Accounts
from scripts.system_tools import find_mosquitto
from tests.monitor.link import linked
from tests.monitor.storage.files import copy_of, cut
from tests.serving import answers, eventually, free_port, idos
from tests.signals import simulate

NOW, DAY = datetime.now(UTC), timedelta(days=1)
ON_THE_NETWORK = Ward(host="192.0.2.1")


def finds(findings, level, words):
    """In the worst of them. Whatever is not in order must come with a remedy."""
    findings = list(findings)
    assert all(bool(each.remedy) == (each.level != "ok") for each in findings)
    worst = max(findings, key=lambda each: ("ok", "warning", "problem").index(each.level))
    assert (worst.level, words in f"{worst.text} {worst.remedy}") == (level, True), findings


@pytest.mark.parametrize(
    ("synchronised", "unit", "level", "words"),
    [
        ("yes", "enabled", "ok", "in UTC, synchronised"),
        ("no", "enabled", "warning", "not synchronised"),
        ("yes", "disabled", "warning", "enable systemd-time-wait-sync"),
        ("", "", "warning", "Only systemd can tell"),
    ],
)
def test_the_clock(tmp_path, monkeypatch, synchronised, unit, level, words):
    for program, answer in (("timedatectl", synchronised), ("systemctl", unit)):
        if answer:
            (tmp_path / program).write_text(f"#!/bin/sh\necho {answer}\n")
            (tmp_path / program).chmod(0o700)
    monkeypatch.setenv("PATH", str(tmp_path))
    finds(computer.check_clock(Ward(time_zone="UTC"), Archive(tmp_path)), level, words)


def test_a_clock_that_is_behind_its_recordings(tmp_path, sound):
    copy_of(sound, tmp_path, about={"created": NOW + DAY})
    finds(computer.check_clock(Ward(), Archive(tmp_path)), "problem", "was made later")


def test_the_kernel_cache(monkeypatch):
    finds(computer.check_kernel_cache(), "ok", total.stats.cache_path)
    monkeypatch.setattr(total, "_cache", NullCache())
    finds(computer.check_kernel_cache(), "warning", "NUMBA_CACHE_DIR")


def test_the_disk(tmp_path, monkeypatch):
    ward, archive = Ward(remote_beds=["1", "2"]), Archive(tmp_path / "new")
    for free, level, words in (
        (52e9, "ok", "100 days"),
        (2e9, "warning", ""),
        (1e8, "problem", ""),
    ):
        monkeypatch.setattr(shutil, "disk_usage", lambda _, free=free: SimpleNamespace(free=free))
        finds(data.check_disk(ward, archive), level, words or "retention_days")
    assert not archive.folder.exists()
    archive.folder.touch()
    finds(data.check_disk(ward, archive), "problem", "cannot be written")


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can give files away")
def test_accounts_that_root_made_in_the_monitors_folder(tmp_path):
    Accounts(tmp_path).create_token("study")
    os.chown(tmp_path, 12345, -1)
    finds(data.check_disk(Ward(), Archive(tmp_path)), "problem", "chown -R")


def test_the_certificate(tmp_path):
    finds(network.check_certificate(Ward()), "ok", "none is needed")
    finds(network.check_certificate(ON_THE_NETWORK), "problem", "unencrypted")
    authority, ward = trustme.CA(), Ward(tls_cert=tmp_path / "a.pem")
    finds(network.check_certificate(ward), "problem", "a.pem")
    for begin, end, mode, level, words in (
        (-9, 99, 0o600, "ok", "for ward.example.org, until"),
        (-9, 99, 0o644, "warning", "chmod"),
        (-9, 9, 0o600, "warning", "expires on"),
        (-9, -1, 0o600, "problem", "expired on"),
        (1, 99, 0o600, "problem", "not valid until"),
    ):
        times = {"not_before": NOW + begin * DAY, "not_after": NOW + end * DAY}
        issued = authority.issue_cert("ward.example.org", **times)
        issued.private_key_and_cert_chain_pem.write_to_path(ward.tls_cert)
        ward.tls_cert.chmod(mode)
        finds(network.check_certificate(ward), level, words)


def test_the_accounts(tmp_path, cheap_passwords):
    finds(data.check_accounts(Ward(), tmp_path), "ok", "without a login")
    finds(data.check_accounts(ON_THE_NETWORK, tmp_path), "problem", "nobody can log in")
    for role, level, words in (
        ("researcher", "problem", "acknowledge an alarm"),
        ("nurse", "warning", "no admin"),
        ("admin", "ok", "3 account(s)"),
    ):
        Accounts(tmp_path).add_user(role, role, "long enough")
        finds(data.check_accounts(Ward(), tmp_path), level, words)
    Accounts(tmp_path).path.write_bytes(b"")
    finds(data.check_accounts(Ward(), tmp_path), "problem", "from a backup")


def test_the_backup(tmp_path, sound):
    folder, target = tmp_path / "data", tmp_path / "copy"
    path = copy_of(sound, folder).db.path
    finds(data.check_backup(folder), "warning", "no backup")
    list(back_up(folder, target))
    finds(data.check_backup(folder), "warning", "another disk")
    shutil.rmtree(target)
    finds(data.check_backup(folder), "warning", "cannot be found")
    old = last_backup(folder).model_copy(update={"time": datetime.now(UTC) - 2 * DAY})
    (folder / "last-backup.json").write_text(old.model_dump_json())
    finds(data.check_backup(folder), "problem", "48 h ago")
    cut(path)
    list(back_up(folder, target))
    finds(data.check_backup(folder), "problem", "1 file(s) failed")


def test_the_broker_and_its_daemons(tmp_path, run, monkeypatch):
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}{Path(find_mosquitto()).parent}")
    for name in ("WARD_PASSWORD", "RESEARCH_PASSWORD", "IDOS_MQTT_PASSWORD"):
        monkeypatch.setenv(name, "ward secret")
    broker = linked.Ward(run, tmp_path)
    broker.daemon("7=sim:")

    def check(login="ward", port=broker.port, **more):
        return list(network.check_broker(Ward(mqtt=f"mqtt://{login}@127.0.0.1:{port}", **more)))

    eventually(lambda: ("ok", "bed 7 is running", "") in check())
    finds(check(remote_beds=["7", "8"]), "problem", "daemon of bed 8 is not connected")
    finds(check(port=free_port()), "problem", "refused")
    finds(wrong := check("ward:mistyped"), "problem", "Not authorized")
    assert "mistyped" not in str(wrong)
    monkeypatch.setattr(network, "ANSWER_SECONDS", 0.2)
    finds(check("research"), "problem", "did not pass a test message on")


def test_an_amplifier_is_listened_to_unless_it_is_being_recorded(tmp_path, serve, monkeypatch):
    port, eeg = free_port(), simulate(3)[0]
    source = f"micromed:127.0.0.1:{port}?labels=C3,C4"
    header = micromed_header([Channel(1, "C3", "uV", 256), Channel(2, "C4", "uV", 256)])

    def check(source=source):
        ward = Ward.model_validate({"beds": {"1": {"source": source}}})
        return list(amplifiers.check_amplifiers(ward, Archive(tmp_path), None))

    def connected():
        eventually(lambda: answers(port))
        link = socket.create_connection(("127.0.0.1", port))
        link.sendall(micromed_packet(0, header))
        return link

    finds(check("edf:none.edf"), "problem", "beds.1.source")
    monkeypatch.setattr(amplifiers, "_LISTEN_SECONDS", 2)
    with ThreadPoolExecutor() as pool:
        checking = pool.submit(check)
        with connected() as link:
            link.sendall(micromed_samples(0 * eeg))
            finds(checking.result(), "warning", "the EEG cannot be used")
    with monkeypatch.context() as impatient:
        impatient.setattr("idos.monitor.probe._PATIENCE_SECONDS", -1.8)
        finds(check(), "problem", "power and cable")

    server = serve(f"1={source}", folder=tmp_path)
    monkeypatch.setattr(amplifiers, "_LISTEN_SECONDS", 0.3)
    finds(check(), "problem", "the running monitor stores no samples")
    with connected() as link:
        more = micromed_samples(eeg[:, :100])
        eventually(lambda: link.sendall(more) or "being recorded" in check()[0].text)
    server.send("DELETE", "beds/1/recording")
    eventually(lambda: "not checked" in check()[0].text)


def test_the_command_goes_through_every_check_and_fails_on_a_problem(tmp_path):
    (config := tmp_path / "ward.toml").write_text('host = "192.0.2.1"\n[beds.1]\nsource = "sim:"')
    result = idos("doctor", "--config", config)
    lines = [line for line in result.stdout.splitlines() if not line.startswith(" ")]
    assert list(dict.fromkeys(line[9:].partition(":")[0] for line in lines)) == [
        *("clock", "disk", "kernel cache", "certificate", "accounts", "broker", "amplifier"),
        "backup",
    ]
    assert (result.returncode, "idos user add NAME" in result.stdout) == (2, True)
