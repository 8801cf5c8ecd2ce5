import struct
from threading import Event

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from idos.analysis import analyze, analyze_file
from idos.hardware.channels.derivation import Overrides
from idos.hardware.files import open_file
from idos.hardware.opening import open_source
from tests.signals import joined, rows, simulate

EEG, ECG = (each.astype("<f4") for each in simulate(300, "N2:9"))
STAMPS = 5000 + np.arange(len(ECG)) / 256


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, labels, values, stamps, offset=0.0, rate=256):
    """`offset` is what brings its stamps to the recorder's clock."""
    channels = "".join(
        f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels
    )
    header = (
        f"<info><name>amp{number}</name><type>EEG</type><channel_count>{len(labels)}"
        f"</channel_count><nominal_srate>{rate}</nominal_srate><channel_format>float32"
        f"</channel_format><desc><channels>{channels}</channels></desc></info>"
    )
    samples = np.zeros(len(stamps), [("n", "u1"), ("t", "<f8"), ("v", "<f4", (len(labels),))])
    samples["n"], samples["t"], samples["v"] = 8, stamps, np.atleast_2d(values).T
    named = struct.pack("<I", number)
    chunks = [chunk(2, named + header.encode())]
    for part in np.array_split(samples, 1 + len(samples) // 1280):
        chunks.append(chunk(4, named + struct.pack("<dd", part["t"][0], offset)))
        chunks.append(chunk(3, named + struct.pack("<BI", 4, len(part)) + part.tobytes()))
    return b"".join(chunks)


def write_xdf(path, *streams):
    header = b"<info><version>1.0</version><datetime>2026-01-05T23:00:00+0100</datetime></info>"
    path.write_bytes(b"XDF:" + chunk(1, header) + b"".join(streams))
    return path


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


@pytest.mark.parametrize(
    ("streams", "cause"),
    [
        ([], "no stream"),
        ([stream(n, ["C3", "C4"], EEG, STAMPS) for n in (1, 2)], "two people"),
        ([stream(1, ["C3", "C4"], EEG, STAMPS, rate=200)], "states 200 Hz"),
    ],
    ids=["empty", "two amplifiers", "wrong rate"],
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
        assert size < 20_000
    else:
        np.testing.assert_array_equal(eeg, EEG[:, : eeg.shape[1]])
