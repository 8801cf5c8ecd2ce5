from contextlib import suppress
from datetime import datetime
from threading import Event

import numpy as np
import pytest
import pyxdf
from hypothesis import given, settings
from hypothesis import strategies as st

from idos.analysis import analyze, analyze_file
from idos.hardware.channels.derivation import Overrides
from idos.hardware.core.source import SourceError
from idos.hardware.files import open_file
from idos.hardware.opening import open_source
from idos.hardware.room import room_levels
from tests.signals import joined, rows, simulate
from tests.xdf_writing import clock_offset, markers, stream, write_xdf

EEG, ECG = (each.astype("<f4") for each in simulate(300, "N2:9"))
STAMPS = 5000 + np.arange(len(ECG)) / 256


@pytest.fixture
def opened(tmp_path):
    def open_streams(*streams, **overrides):
        return open_file(write_xdf(tmp_path / "a.xdf", *streams), Overrides(**overrides))

    return open_streams


def test_it_is_analysed_and_replayed_as_its_samples(tmp_path):
    jitter = np.random.default_rng(0).uniform(0, 0.01, len(STAMPS) // 32).repeat(32)
    path = write_xdf(
        tmp_path / "a.XDF", stream(1, ["C3", "C4", "ECG"], [*EEG, ECG], STAMPS + jitter)
    )
    summary = analyze_file(path, tmp_path)
    assert (summary["start"][:19], summary["warnings"]) == ("2026-01-05T23:00:00", [])
    expected = analyze(EEG, 256, ecg=ECG, ecg_rate=256).readings[-1]
    assert float(rows(tmp_path / "seconds.csv")[-1]["idos"]) == expected.idos
    blocks = open_source(f"xdf:{path}?speed=inf").blocks(Event())
    np.testing.assert_array_equal(joined((b.eeg, b.ecg) for b in blocks)[0], EEG)


def test_gaps_stay_gaps_and_another_computers_ecg_lies_at_its_time(tmp_path):
    kept = (STAMPS < 5100) | (STAMPS >= 5112.5)
    late = slice(20 * 256, None)
    path = write_xdf(
        tmp_path / "a.xdf",
        stream(1, ["C3", "C4"], EEG[:, kept], STAMPS[kept]),
        stream(2, ["ECG"], ECG[late], STAMPS[late] + 777, offset=-777),
    )
    file = open_file(path, Overrides())
    eeg, ecg = joined(file.pieces())
    np.testing.assert_array_equal(eeg, np.where(kept, EEG, np.nan))
    assert np.isnan(ecg[: late.start - 1]).all()
    np.testing.assert_allclose(ecg[late][1:-1], ECG[late][1:-1], atol=0.1)
    assert "EEG has gaps, 12.5 s" in file.info.warnings[0]
    assert "ECG has gaps, 20" in file.info.warnings[1]


def test_a_rate_that_is_a_little_off_is_named(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", stream(1, ["C3", "C4"], EEG, STAMPS, rate=250))
    assert "off by 2.3%" in open_file(path, Overrides()).info.warnings[0]


def test_samples_without_stamps_are_read_as_pyxdf_reads_them(opened, tmp_path):
    kept = (STAMPS < 5100) | (STAMPS >= 5110)
    file = opened(stream(1, ["C3", "C4"], EEG[:, kept], STAMPS[kept], 3.5, all_stamped=False))
    (theirs,), _ = pyxdf.load_xdf(tmp_path / "a.xdf", dejitter_timestamps=False)
    eeg, _ = joined(file.pieces())
    places = np.rint((theirs["time_stamps"] - 5003.5) * 256).astype(int)
    np.testing.assert_array_equal(eeg[:, places], theirs["time_series"].T)
    assert np.isnan(eeg[0]).sum() == 2560


@pytest.mark.parametrize(("at", "step"), [(20, -15), (150, -0.7), (200, -3600), (290, -15)])
def test_a_clock_that_steps_back_changes_nothing(opened, at, step):
    stamps = STAMPS + step * (5000 + at <= STAMPS)
    file = opened(stream(1, ["C3", "C4"], EEG, stamps), stream(2, ["ECG"], ECG, STAMPS))
    eeg, ecg = joined(file.pieces())
    np.testing.assert_array_equal([*eeg, ecg], [*EEG, ECG])
    assert file.info.warnings == ()


def test_a_sender_that_restarts_leaves_its_gap(opened):
    kept, offsets = (STAMPS < 5100) | (STAMPS >= 5160), np.where(STAMPS < 5100, 0, 5150)
    restarted = stream(1, ["C3", "C4"], EEG[:, kept], (STAMPS - offsets)[kept], offsets[kept])
    eeg, _ = joined(opened(restarted, clock_offset(1, 7e9, -7e9)).pieces())
    np.testing.assert_array_equal(eeg, np.where(kept, EEG, np.nan))


def test_lost_packets_are_no_wrong_rate(opened):
    kept = np.random.default_rng(0).random(len(STAMPS) // 32).repeat(32) > 0.08
    kept[:256] = kept[-512:] = True
    file = opened(stream(1, ["C3", "C4"], EEG[:, kept], STAMPS[kept]))
    np.testing.assert_array_equal(joined(file.pieces())[0], np.where(kept, EEG, np.nan))


def test_a_late_stream_is_dated_and_gets_the_others_markers_and_room(opened):
    noise = np.where(np.arange(2100) == 1812, 80, 40)
    file = opened(
        markers(1, (3200, "start"), (5010.25, "tone é")),
        stream(2, ["Sound"], noise, 3200.2 + np.arange(2100), rate=1, unit="dB"),
        stream(3, ["C3", "C4"], EEG, STAMPS),
    )
    assert file.info.start == datetime(2026, 1, 5, 23, 30)
    assert file.marks().markers == [(pytest.approx(10.25), "tone é")]
    np.testing.assert_array_equal(room_levels(file)["noise_db"], noise[1800:])


def test_a_cut_clock_offset_and_a_damaged_chunk_lose_only_themselves(opened):
    content = bytearray(stream(1, ["C3", "C4"], EEG, STAMPS) + clock_offset(1, 5300, 0)[:-5])
    at = content.index(clock_offset(1, 5100, 0))
    content[at : at + 100] = bytes(100)
    file = opened(content)
    kept = (STAMPS < 5100) | (STAMPS >= 5105)
    np.testing.assert_array_equal(joined(file.pieces())[0], np.where(kept, EEG, np.nan))
    assert "damaged" in file.info.warnings[0]


@pytest.mark.parametrize(
    ("streams", "cause"),
    [
        ([], "no stream"),
        ([stream(n, ["C3", "C4"], EEG, STAMPS) for n in (1, 2)], "two people"),
        ([stream(1, ["C3", "C4"], EEG, STAMPS, rate=200)], "states 200 Hz"),
        ([stream(1, ["C3", "C4"], EEG, STAMPS, rate=500)], "states 500 Hz, but has 256"),
        (
            [stream(1, ["C3", "C4"], EEG, STAMPS + 9000 * (STAMPS > 5150), rate=200)],
            "states 200 Hz, but has 256",
        ),
    ],
    ids=["empty", "two amplifiers", "faster", "slower", "with a gap"],
)
def test_a_doubtful_file_is_refused(tmp_path, streams, cause):
    with pytest.raises(ValueError, match=cause):
        open_file(write_xdf(tmp_path / "a.xdf", *streams), Overrides())


@settings(max_examples=60)
@given(st.integers(0, 60_000))
def test_a_file_that_is_cut_off_gives_its_beginning_or_a_cause(tmp_path_factory, size):
    content = stream(1, ["C3", "C4"], EEG[:, :4000], STAMPS[:4000])[:size]
    path = write_xdf(tmp_path_factory.mktemp("cut") / "a.xdf", content)
    try:
        eeg, _ = joined(open_file(path, Overrides()).pieces())
    except ValueError:
        assert size < 600
    else:
        np.testing.assert_array_equal(eeg, EEG[:, : eeg.shape[1]])


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 12_000), st.binary(min_size=1, max_size=8)), max_size=4))
def test_damage_gives_samples_or_a_cause(tmp_path_factory, changes):
    content = bytearray(
        markers(1, (5000.5, "a"))
        + stream(2, ["C3", "C4"], EEG[:, :400], STAMPS[:400])
        + stream(3, ["ECG"], ECG[:400], STAMPS[:400])
    )
    for at, wrong in changes:
        content[at : at + len(wrong)] = wrong
    path = write_xdf(tmp_path_factory.mktemp("damaged") / "a.xdf", content)
    with suppress(SourceError):
        file = open_file(path, Overrides())
        assert all(0 <= t <= file.seconds for t, _ in file.marks().markers)
        assert file.info.seconds(*next(file.pieces())) == pytest.approx(min(90, file.seconds))
