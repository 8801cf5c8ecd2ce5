"""Against real liblsl, on loopback."""

import itertools
import secrets
import sys
import time

import numpy as np
import pylsl
import pytest

from idos.hardware.core.source import Absent, Block, Marker, SourceInfo
from idos.hardware.lsl_directory import shared_directory
from tests.hardware.listening import Listening
from tests.serving import PATIENCE, Patched, eventually, idos
from tests.signals import read, simulate, write_edf

WAVE = np.rint(100 * np.sin(np.arange(2048) / 9))


@pytest.fixture
def name():
    return f"bed's {secrets.token_hex(4)}"


def outlet(
    name,
    labels=("C3", "C4", "ECG"),
    units="uV",
    kind="float32",
    rate=256,
    tag="unit",
    type="EEG",
    id="a",
):
    info = pylsl.StreamInfo(name, type, len(labels), rate, kind, id)
    channels = info.desc().append_child("channels")
    for label, unit in zip(
        labels, [units] * len(labels) if isinstance(units, str) else units, strict=True
    ):
        if label:
            channels.append_child("channel").append_child_value("label", label).append_child_value(
                tag, unit
            )
    return pylsl.StreamOutlet(info)


def push(sender, rows, first=0, rate=256):
    assert sender.wait_for_consumers(PATIENCE)
    sender.push_chunk(np.array(rows).T.tolist(), 1000 + (first + len(rows[0]) - 1) / rate)


def test_it_waits_reads_every_spelling_keeps_a_gap_and_recovers(name):
    with Listening(f"lsl:{name}") as heard:
        heard.is_told("waiting for the LSL stream")
        sender = outlet(name, units=["μV", "-3", "0"], tag="units")
        rows = np.array([WAVE, WAVE / 1e3, WAVE / 1e6])
        push(sender, rows[:, :1000])
        push(sender, rows[:, 1100:], 1100)
        expected = np.where((np.arange(2048) // 100) == 10, np.nan, WAVE)
        eeg, ecg = heard.samples(2048)
        np.testing.assert_allclose(np.vstack([eeg, ecg]), [expected] * 3, atol=1e-3)
        del sender
        heard.is_told("has gone")
        sender = outlet(name)
        push(sender, rows)
        heard.connects(2)


def test_integers_without_metadata_need_overrides(name):
    sender = outlet(name, labels=[""] * 4, kind="int16")
    with Listening(f"lsl:{name}") as heard:
        heard.is_told("#1 '1', #2 '2'")
    with Listening(f"lsl:{name}?eeg=3-1&ecg=4&unit=0.5uV") as heard:
        eventually(lambda: heard.source.info.eeg)
        push(sender, (np.array([1, 0, 3, 4])[:, None] * WAVE).astype(int))
        eeg, ecg = heard.samples(2048)
    np.testing.assert_array_equal([eeg[0] - eeg[1], ecg], [WAVE, 2 * WAVE])


def test_two_streams_of_one_name_are_never_guessed_between(name):
    senders = [outlet(name), outlet(name)]
    with Listening(f"lsl:{name}") as heard:
        heard.is_told("another patient's")
        assert not any(sender.have_consumers() for sender in senders)
        senders.pop()
        push(senders[0], [WAVE] * 3)
        heard.connects(1)


def test_the_eeg_goes_on_when_a_separate_ecg_stream_goes(name):
    brain, heart = outlet(name, ["C3", "C4"]), outlet(f"{name}2", ["lead"], "mV", rate=128)
    with Listening(f"lsl:{name}?ecg_stream={name}2") as heard:
        push(brain, [WAVE[:256]] * 2)
        heard.samples(256)
        push(heart, [WAVE[:128]], rate=128)
        np.testing.assert_array_equal(heard.samples(256, 128)[1], 1000 * WAVE[:128])
        del heart
        push(brain, [WAVE] * 2, 256)
        sent = itertools.count(2304)
        eventually(
            lambda: push(brain, [WAVE[:1]] * 2, next(sent)) or heard.of(Block)[-1].ecg_index > 128
        )
        eeg, ecg = heard.samples(2304, 7 * 128)
    assert (heard.source.info.rates, np.isfinite(eeg).all(), np.isnan(ecg[128:]).all()) == (
        (256, 128),
        True,
        True,
    )


def test_bursts_do_not_shift_two_streams_against_each_other(name):
    brain, heart = outlet(name, ["C3", "C4"]), outlet(f"{name}2", ["lead"], rate=128)
    with Listening(f"lsl:{name}?ecg_stream={name}2") as heard:
        assert heart.wait_for_consumers(PATIENCE)
        push(brain, [WAVE] * 2)
        push(heart, [WAVE[:1024]], rate=128)
        np.testing.assert_array_equal(heard.samples(2048, 1024)[1], WAVE[:1024])


PLAYER = """
import sys, time, mne
from mne_lsl.player import PlayerLSL
player = PlayerLSL(mne.io.read_raw_edf(sys.argv[1], preload=True), 32, name=sys.argv[2]).start()
time.sleep(200)
"""


def test_mne_lsls_player_as_an_independent_sender(name, tmp_path, run, monkeypatch):
    monkeypatch.setenv("MNE_LSL_LIB", pylsl.lib.lib._name)
    eeg, ecg = simulate(60)
    path = write_edf(tmp_path / "a.edf", {"C3": eeg[0], "C4": eeg[1], "ECG": ecg})
    run(sys.executable, "-c", PLAYER, path, name)
    with Listening(f"lsl:{name}") as heard:
        rows, _ = heard.samples(768)
    expected, got = np.tile(read(path)[1], 2), (rows[0] - rows[1])[:768]
    start = np.argmin(
        abs(expected[:-2] - got[0]) + abs(expected[1:-1] - got[1]) + abs(expected[2:] - got[2])
    )
    np.testing.assert_allclose(got, expected[start : start + 768], atol=1e-3)
    assert heard.of(Block)[0].ecg.size


def test_filters_scale_kept_channels_and_markers_of_a_described_stream(name):
    info = pylsl.StreamInfo(name, "EEG", 4, 256, "int16", "a")
    channels = info.desc().append_child("channels")
    for label in ("C3", "C4", "EOG", "Mic"):
        channel = channels.append_child("channel").append_child_value("label", label)
        channel.append_child_value("unit", "dB" if label == "Mic" else "microvolts")
        channel.append_child_value("scaling_factor", "0.5")
        band = channel.append_child("filtering").append_child("bandpass")
        band.append_child_value("lower", "5").append_child_value("upper", "60")
    sender = pylsl.StreamOutlet(info)
    marks = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", "m"))
    with Listening(f"lsl:{name}?keep=eog,absent&noise=Mic&markers={name},absent") as heard:
        assert marks.wait_for_consumers(PATIENCE)
        then = time.time() - 20
        marks.push_sample(["tone\n1"], pylsl.local_clock() - 20)
        marks.push_sample(["on another clock"], then)
        sent = itertools.count(0, 8)
        eventually(lambda: push(sender, [[80] * 8] * 4, next(sent)) or len(heard.of(Marker)) == 2)
        eeg, _ = heard.samples(8)
    assert (eeg[0, 0], *(row[0] for row in heard.of(Block)[0].kept)) == (40, 40, 40)
    described = heard.source.info
    assert (described.passband, [each.room for each in described.kept]) == (
        (5, 60),
        [None, "noise_db"],
    )
    assert "no channel is called 'absent'" in described.warnings[-1]
    tone, other = heard.of(Marker)
    assert (tone.text, tone.time) == ("tone 1", pytest.approx(then, abs=1))
    assert min(tone.seconds_ago, other.time - then) > 19


def test_of_a_bridges_streams_with_one_name_the_type_decides(name):
    pulse = outlet(name, ["PPG1"], type="PPG", rate=64)
    heart, head = outlet(name, ["ECG"], type="ECG"), outlet(name, ["C3", "C4"])
    with Listening(f"lsl:{name}") as heard, Listening(f"lsl:{name}?type=ecg") as chosen:
        push(head, [WAVE, WAVE])
        push(heart, [WAVE])
        assert heard.samples(2048)[0].shape == (2, 2048)
        assert len(chosen.samples(0, 2048)[1]) == 2048
    assert not pulse.have_consumers()


def test_another_amplifier_of_the_same_name_starts_a_new_recording(name, serve):
    server, recordings = serve(f"1=lsl:{name}"), []
    for amplifier in "aab":
        sender = outlet(name, id=amplifier)
        push(sender, [WAVE[:512]] * 3)
        eventually(lambda: server.bed()["seq"] >= 2 and not server.bed()["detail"])
        recordings.append(server.bed()["recording"])
        del sender
        eventually(lambda: server.bed()["detail"])
    assert recordings[0] == recordings[1] != recordings[2]


BRIDGE = """
import sys, time, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo(sys.argv[1], "EEG", 2, 256))
while True:
    outlet.push_chunk([[1, 2]] * 32)
    time.sleep(0.125)
"""


def test_a_bridge_without_a_source_id_is_the_same_after_a_restart(run, monkeypatch):
    name = "a bridge without an id"  # the id is a hash of this, and a few hashes are too short
    with Listening(f"lsl:{name}?labels=C3,C4&unit=uV") as heard:
        for times in (1, 2):
            monkeypatch.setenv("PYTHONHASHSEED", str(times))
            bridge = run(sys.executable, "-c", BRIDGE, name)
            heard.connects(times)
            bridge.kill()
    before, after = heard.of(SourceInfo)
    assert before.fingerprint == after.fingerprint
    assert not any("another patient's" in absent.reason for absent in heard.of(Absent))


def test_a_real_source_id_keeps_its_fingerprint_and_a_later_namesake_is_noticed(name):
    senders = [outlet(name, id="4000123412341234")]
    with Listening(f"lsl:{name}") as heard:
        push(senders[0], [WAVE] * 3)
        heard.connects(1)
        eventually(lambda: shared_directory().is_reliable_for(0))
        senders.append(outlet(name))
        heard.is_told("another patient's")
    stored = ((senders[0].get_info().hostname(), "4000123412341234"), None)
    assert heard.of(SourceInfo)[0].fingerprint == repr(stored).encode()


@pytest.mark.parametrize(
    "arguments",
    [["serve", "--bed=1=lsl:A"], ["serve", "--bed=1=sim:", "--lsl", "--port=0"], ["devices"]],
)
def test_a_missing_liblsl_is_named(arguments, tmp_path):
    (tmp_path / "pylsl.py").write_text(
        "raise RuntimeError('LSL binary library file was not found')"
    )
    broken = Patched(f"import sys; sys.path.insert(0, {str(tmp_path)!r})")
    told = idos(*arguments, program=broken).stderr
    assert ("liblsl cannot be loaded" in told, "Traceback" in told) == (True, False)
