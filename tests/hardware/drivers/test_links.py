"""Serial, Micromed and BrainFlow devices, and `idos replay`, over real ptys and sockets."""

import os
import pty
import secrets
import select
import socket
import threading
import time
import tty
from contextlib import contextmanager, nullcontext
from datetime import datetime

import edfio
import numpy as np
import pytest
import typer
from brainflow import BoardIds, BoardShim

from idos.cli.starting import open_sources
from idos.dsp import process
from idos.hardware.channels.derivation import Overrides
from idos.hardware.channels.derivation import select as choose
from idos.hardware.core.source import Block, Channel, SourceError, SourceInfo
from idos.hardware.drivers.brainflow import board_channels
from idos.hardware.emulators import micromed_header, micromed_packet, micromed_samples
from idos.hardware.opening import open_source
from idos.hardware.protocols.serial_frames import description_frame, sample_frames
from idos.monitor.config import Ward
from tests.hardware.listening import Listening
from tests.serving import IDOS, answers, eventually, free_port, idos
from tests.signals import column, read, simulate

CHANNELS = [Channel(1, "C3", "uV", 256), Channel(2, "C4", "uV", 256)]
ROWS = np.random.default_rng(0).integers(-99, 99, (2, 300)).astype(float)


@contextmanager
def plugged_in(path):
    """A pty under a fixed name, as udev gives a USB adapter one."""
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    path.symlink_to(os.ttyname(theirs))
    try:
        yield ours
    finally:
        path.unlink()
        os.close(ours)
        os.close(theirs)


@contextmanager
def null_modem(sending, receiving):
    with plugged_in(sending) as source, plugged_in(receiving) as sink:
        done = threading.Event()

        def carry():
            while not done.is_set():
                if select.select([source], [], [], 0.05)[0]:
                    os.write(sink, os.read(source, 65536))

        thread = threading.Thread(target=carry, daemon=True)
        thread.start()
        yield sink
        done.set()
        thread.join(5)


def is_reading(heard, cable):
    """Opening a port empties it, so greet until the greeting has been heard."""
    heard.source.channels = []
    eventually(lambda: os.write(cable, description_frame(CHANNELS)) and heard.source.channels)


def test_serial_with_noise_split_frames_and_unplugging(tmp_path):
    frames = [next(sample_frames(at, ROWS[:, at : at + 100])) for at in (0, 100, 200)]
    data = b"\xa5\x5a\x02noise" + frames[0] + frames[1][:-9] + b"\0\xa5" + frames[2] + bytes(900)
    with Listening(f"serial:{tmp_path}/usb") as heard:
        heard.is_told("waiting for the serial port")
        with plugged_in(tmp_path / "usb") as cable:
            is_reading(heard, cable)
            for at in range(0, len(data), 37):
                os.write(cable, data[at : at + 37])
            np.testing.assert_array_equal(
                heard.samples(300)[0], np.where(np.arange(300) // 100 == 1, np.nan, ROWS)
            )
        heard.is_told("has gone")
        with plugged_in(tmp_path / "usb") as cable:
            is_reading(heard, cable)
            os.write(cable, frames[0])
            heard.connects(2)


@pytest.mark.parametrize(
    ("options", "understood"), [("?rate=256&labels=C3,C4&unit=mV", True), ("", False)]
)
def test_text_lines_need_their_rate(tmp_path, options, understood):
    with (
        plugged_in(tmp_path / "usb") as cable,
        Listening(f"serial:{tmp_path}/usb{options}") as heard,
    ):
        eventually(lambda: os.write(cable, b"0.03,0.01\r\n") and heard.items)
        if understood:
            assert heard.samples(1)[0][:, 0].tolist() == [30, 10]
        else:
            heard.is_told("text lines need rate=")


def call(port, patient=b"Quill", source="127.0.0.1", headers=1):
    header = bytearray(micromed_header(CHANNELS))
    header[64 : 64 + len(patient)] = patient
    link = socket.create_connection(("127.0.0.1", port), source_address=(source, 0))
    link.sendall(micromed_packet(0, header) * headers + micromed_samples(ROWS))
    return link


def test_micromed_keeps_a_further_channel():
    port = free_port()
    with Listening(f"micromed:127.0.0.1:{port}?eeg=C3&keep=C4") as heard:
        eventually(lambda: answers(port))
        heard.is_told("disconnected")
        with call(port):
            heard.samples(300)
    kept = np.hstack([block.kept[0] for block in heard.of(Block)])
    np.testing.assert_allclose(kept, ROWS[1], atol=0.01)


def test_micromed_accepts_only_its_sender_and_notices_another_patient(caplog):
    port = free_port()
    with Listening(f"micromed:127.0.0.1:{port}?sender=127.0.0.1") as heard:
        eventually(lambda: answers(port))
        heard.is_told("disconnected")
        with call(port, source="127.0.0.2"):
            eventually(lambda: "refused a Micromed connection from 127.0.0.2" in caplog.text)
        assert not heard.of(Block)
        for times, patient in enumerate([b"Quill", b"Quill", b"Other"], 1):
            with call(port, patient, headers=times):
                heard.connects(times)
    first, same, other = (info.fingerprint for info in heard.of(SourceInfo))
    assert first == same != other


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("micromed:0.0.0.0:5123", "sender="),
        ("micromed:5123", "HOST:PORT"),
        ("serial:/dev/x?baud=fast", "baud must be"),
        ("lsl:", "what to open"),
        ("lsl:a?unit=furlong", "unit must be"),
        ("brainflow:abacus", "cyton"),
    ],
)
def test_mistakes_are_named_before_anything_is_opened(text, cause):
    with pytest.raises(SourceError, match=cause):
        open_source(text)


def test_brainflows_synthetic_board_through_idos_devices():
    result = idos("devices", "brainflow:synthetic?ecg=F8&keep=Fz", "--seconds", 3)
    assert result.returncode == 0, result.stderr
    for told in (
        "'C3'",
        "uV",
        "EEG: C3 minus C4",
        "ECG: F8",
        "Kept: Fz",
        "250 Hz stated",
        "EEG quality",
    ):
        assert told in result.stdout
    assert "simulated" in result.stderr


@pytest.mark.parametrize(
    ("one", "other", "refused"),
    [
        ("muse_2", "muse-2-board", True),
        ("muse_2?serial_number=A", "muse_2", True),
        ("muse_2?mac_address=AA:BB", "muse_s?mac_address=aa-bb", True),
        ("cyton?port=/dev/a", "cyton_daisy?port=/dev/../dev/a", True),
        ("muse_2?serial_number=A", "muse_2?serial_number=B", False),
        ("muse_2?mac_address=A&serial_number=A", "muse_2?serial_number=B", True),
        ("cyton?port=/dev/a", "cyton?port=/dev/b", False),
        ("cyton_wifi?ip_port=6677", "cyton_daisy_wifi?ip_port=6678", True),
        ("cyton_wifi?ip_port=1&ip_address=a", "cyton_wifi?ip_port=2&ip_address=b", False),
        ("unicorn?mac_address=A", "unicorn?mac_address=B", True),
        ("unicorn?serial_number=A", "unicorn?serial_number=B", False),
        ("brainbit?mac_address=A", "brainbit?mac_address=B", True),
        ("ganglion?port=/dev/a", "ganglion?port=/dev/b", True),
        ("ganglion?port=/dev/a&mac_address=A", "ganglion?port=/dev/a&mac_address=B", True),
        ("ganglion?port=/dev/a&mac_address=A", "ganglion_native?mac_address=B", False),
        ("unicorn", "cyton", False),
        ("synthetic", "synthetic", False),
    ],
)
def test_one_board_cannot_feed_two_beds(one, other, refused):
    """Only the options are looked at. No board is sought."""
    with pytest.raises(typer.Exit) if refused else nullcontext():
        assert len(open_sources([f"1=brainflow:{one}", f"2=brainflow:{other}"], Ward(), None)) == 2


@pytest.mark.parametrize("labels", ["C3,C4", "C3,C4,EKG"])
def test_a_boards_separate_ecg_is_found(labels):
    described = BoardShim.get_board_descr(BoardIds.SYNCHRONI_TRIO_3_CHANNELS_BOARD)
    by_row = board_channels(described, labels)
    chosen = choose(list(by_row.values()), Overrides())
    assert chosen.eeg.signal.derivation == "C3 minus C4"
    assert chosen.ecg.channels == (by_row[described["ecg_channels"][0]],)


@pytest.fixture(scope="module")
def night(data, tmp_path_factory):
    """Its first two hours."""
    whole = edfio.read_edf(data / "eeg/night-ucddb018.edf")
    whole.slice_between_seconds(0, 7200)
    whole.write(path := tmp_path_factory.mktemp("night") / "night.edf")
    return path, process(read(path)[1], 128).readings


@pytest.mark.parametrize("kind", ["lsl", "serial", "micromed"])
def test_the_real_night_through_each_link_gives_the_files_readings(kind, night, tmp_path, run):
    name, port = secrets.token_hex(4), free_port()
    to, source = {
        "lsl": (f"lsl:{name}", f"lsl:{name}?buffer=30000"),
        "serial": (f"serial:{tmp_path}/out", f"serial:{tmp_path}/in"),
        "micromed": (f"micromed:127.0.0.1:{port}",) * 2,
    }[kind]
    path, expected = night
    with null_modem(tmp_path / "out", tmp_path / "in") as cable, Listening(source) as heard:
        if kind == "serial":
            is_reading(heard, cable)
        replay = run(IDOS, "replay", path, "--to", to, "--speed", 8000)
        eeg, _ = heard.samples(len(expected) * 128)
        assert replay.wait(60) == 0
    readings = process(eeg, 128).readings
    assert len(heard.of(SourceInfo)) == 1
    # A link's rounding of the samples can move a change of state by a second.
    assert sum(a.state != b.state for a, b in zip(readings, expected, strict=True)) <= 3
    np.testing.assert_allclose(column(readings, "idos"), column(expected, "idos"), rtol=1e-4)


def test_a_bed_waits_for_its_device_alarms_when_it_goes_and_shows_the_gap(serve):
    port = free_port()
    server = serve(f"1=micromed:127.0.0.1:{port}", "2=sim:")
    eventually(lambda: "waiting for the Micromed PC" in (server.bed()["detail"] or ""))
    eventually(lambda: "no_data" in server.alarms())
    recording = server.send("PATCH", "beds/1/recording", {"pseudonym": "Heron"})["recording"]
    signal = micromed_samples(simulate(40, "N3:1")[0])

    with call(port) as link:
        link.sendall(signal + micromed_packet(2, (2560).to_bytes(4, "little") + b"lamp \xe4"))
        server.reaches(41)
        (event,) = eventually(lambda: server.stored("events"))
    assert (event["t"], event["text"], server.bed()["latest"]["state"]) == (10, "lamp ä", "deep")
    eventually(lambda: "no_data" in server.alarms())
    assert server.is_running("2")
    with call(port) as link:
        link.sendall(signal)
        server.reaches(80)
    assert "missing" in [r["quality_code"] for r in server.get("beds/1/readings?from=42&to=43")]
    assert "cleared" in [e["action"] for e in server.stored("audit") if e["code"] == "no_data"]
    assert (server.bed()["recording"], server.bed()["pseudonym"]) == (recording, "Heron")

    with call(port, b"Other"):
        eventually(lambda: server.bed()["recording"] != recording)
    kept = b"".join(path.read_bytes() for path in server.folder.rglob("*.sqlite*"))
    assert b"Quill" not in kept + server.log.encode()


def test_a_history_that_comes_with_the_connection_lies_in_the_past(serve):
    port = free_port()
    server = serve(f"1=micromed:127.0.0.1:{port}")
    eventually(lambda: answers(port))
    header = micromed_packet(0, micromed_header(CHANNELS))
    history = micromed_samples(np.tile(ROWS, 768))  # 15 min, which is more than a socket buffers
    with socket.create_connection(("127.0.0.1", port)) as link:
        link.sendall(header + history)
        server.reaches(900)
    assert datetime.fromisoformat(server.bed()["latest"]["time"]).timestamp() < time.time() + 2
