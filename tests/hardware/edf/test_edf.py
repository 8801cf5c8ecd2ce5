import datetime
import tracemalloc
from contextlib import suppress
from itertools import islice

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from idos.hardware.channels.derivation import Overrides
from idos.hardware.core.source import SourceError
from idos.hardware.edf.reader import EdfFile
from tests.signals import noise, read, write_edf


def with_onsets(path, onsets, flag=b"EDF+D"):
    """A file of one-second records that start at these times."""
    padding = [edfio.EdfAnnotation(0, None, "x" * 20)]
    write_edf(path, {"C3": noise(len(onsets), 256)}, annotations=padding)
    raw = bytearray(path.read_bytes())
    raw[192:197] = flag
    size = (len(raw) - 768) // len(onsets)
    for number, onset in enumerate(onsets):
        stamp = f"+{onset}\x14\x14".encode().ljust(size - 512, b"\0")
        raw[768 + number * size + 512 : 768 + (number + 1) * size] = stamp
    path.write_bytes(raw)
    return path


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
@pytest.mark.parametrize(("unit", "factor"), [("uV", 1), ("mV", 1e3)])
def test_samples_come_back_in_microvolts(tmp_path, suffix, unit, factor):
    c3, c4 = noise(700, 256, 1), noise(700, 256, 2)
    path = write_edf(tmp_path / f"a{suffix}", {"C3": c3 / factor, "C4": c4 / factor}, unit=unit)
    np.testing.assert_allclose(read(path)[1], c3 - c4, atol=0.01)


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_a_file_is_read_lazily(tmp_path, suffix):
    path = write_edf(tmp_path / f"a{suffix}", {"C3": noise(10 * 3600, 256)})
    tracemalloc.start()
    samples = sum(eeg.shape[1] for eeg, _ in EdfFile(path, Overrides()).pieces())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert samples == 10 * 3600 * 256
    assert peak < path.stat().st_size / 4


@pytest.mark.parametrize("flag", [b"EDF+D", b"EDF+C"])
def test_gaps_stay_gaps_even_if_the_header_denies_them(tmp_path, flag):
    file, eeg, _ = read(with_onsets(tmp_path / "a.edf", [0, 1, 2.5, 1000], flag))
    present = np.flatnonzero(np.isfinite(eeg))
    assert list(present) == [*range(512), *range(640, 896), *range(256000, 256256)]
    assert "gaps" in file.info.warnings[0]


def test_a_gapless_file_flagged_discontinuous_is_read_as_it_is(tmp_path):
    _, eeg, _ = read(with_onsets(tmp_path / "a.edf", [0.25, 1.251, 2.249, 3.25]))
    np.testing.assert_allclose(eeg, noise(4, 256), atol=0.01)


@pytest.mark.parametrize(
    ("onsets", "cause"),
    [([0, 5, 2, 9], "time order"), ([0, 10**9], "days"), ([0, "x", 2], "time stamp")],
)
def test_impossible_time_stamps_are_refused(tmp_path, onsets, cause):
    with pytest.raises(SourceError, match=cause):
        read(with_onsets(tmp_path / "a.edf", onsets))


def test_time_stamps_that_drift_or_jitter_are_no_gaps(tmp_path):
    onsets = [round(0.9995 * n + 0.02 * (n % 2), 4) for n in range(400)]
    assert np.isfinite(read(with_onsets(tmp_path / "a.edf", onsets))[1]).all()


def test_a_padded_header(tmp_path):
    clean = write_edf(tmp_path / "a.edf", {"C3": noise(4, 256)})
    raw = clean.read_bytes()
    (tmp_path / "b.edf").write_bytes(
        raw[:184] + b"613     " + raw[192:512] + b" " * 101 + raw[512:]
    )
    assert np.array_equal(read(tmp_path / "b.edf")[1], read(clean)[1])


@pytest.mark.parametrize(
    ("stated", "filtered"),
    [
        ("HP:0.3Hz LP:35Hz", True),
        ("hp: 1,6 hz; lp: 70 hz", True),
        ("HP:0.03s", True),
        ("HP:0.3s LP:70Hz N:50Hz", False),
        ("HP: DC; LP: 0.4 kHz", False),
        ("HP:70Hz LP:0.3Hz", False),
        ("LP:0", False),
        ("0.3-35Hz", True),
        ("HF:35Hz", True),
        ("HighCut 35Hz", True),
        ("0.3 Hz high-pass, 35 Hz low-pass", True),
        ("Low pass filter = 30", True),
        ("BP 0,5 to 70 Hz; Notch 48-52Hz", False),
        ("LF:0.3Hz HF:70Hz NF:50", False),
        ("Notch 45-55", False),
    ],
)
def test_a_recorders_filter_that_cuts_into_the_bands_is_noticed(tmp_path, stated, filtered):
    signal = edfio.EdfSignal(
        noise(4, 256), 256, label="C3", physical_dimension="uV", prefiltering=stated
    )
    edfio.Edf([signal]).write(tmp_path / "a.edf")
    info = read(tmp_path / "a.edf")[0].info
    assert (info.filtered, "filtered" in str(info.warnings)) == (filtered, filtered)


def test_decimal_commas_and_nul_padding_read_like_a_clean_header(tmp_path):
    clean = write_edf(tmp_path / "a.edf", {"C3": noise(4, 256)}, data_record_duration=0.5)
    raw = clean.read_bytes()
    odd = tmp_path / "b.edf"
    odd.write_bytes(raw[:236] + raw[236:512].replace(b".", b",").replace(b" ", b"\0") + raw[512:])
    assert np.array_equal(read(odd)[1], read(clean)[1])


def test_a_file_cut_during_reading_is_an_error_not_a_crash(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": noise(900, 256)})
    pieces = EdfFile(path, Overrides()).pieces()
    next(pieces)
    path.write_bytes(b"")
    with pytest.raises(SourceError, match="shorter"):
        list(pieces)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"t,eeg\n" * 99, "not an EDF"), (b"0       X", "inside its header")],
)
def test_other_files_are_refused(tmp_path, content, cause):
    (tmp_path / "a.edf").write_bytes(content)
    with pytest.raises(SourceError, match=cause):
        read(tmp_path / "a.edf")


@pytest.fixture(scope="module")
def named_file(tmp_path_factory):
    patient = edfio.Patient(name="Zebulon_Quill", birthdate=datetime.date(1931, 7, 9))
    path = tmp_path_factory.mktemp("edf") / "a.edf"
    return write_edf(path, {"C3": noise(3, 128)}, rate=128, patient=patient, annotations=[])


DAMAGE = st.binary(max_size=8) | st.sampled_from(
    [b"0   ", b"-1  ", b"1e99", b"1e-99", b"99999999", b"nan"]
)
FIELD_STARTS = [168, 176, 192, 236, 244, 252, 448, 464, 480, 496, 512, 688, 696]


@settings(max_examples=400)
@given(
    st.lists(st.tuples(st.integers(0, 1100) | st.sampled_from(FIELD_STARTS), DAMAGE), max_size=3),
    st.none() | st.integers(0, 1500),
)
def test_damage_gives_samples_or_a_refusal_and_never_the_patients_name(named_file, edits, length):
    raw = bytearray(named_file.read_bytes())
    for offset, damage in edits:
        raw[offset : offset + len(damage)] = damage
    path = named_file.with_name("damaged.edf")
    path.write_bytes(raw[:length])
    try:
        file = EdfFile(path, Overrides())
        told = repr(file.info)
        with suppress(SourceError):
            assert not any(np.isinf(eeg).any() for eeg, _ in islice(file.pieces(), 3))
    except SourceError as error:
        told = str(error)
    assert "Quill" not in told
    assert "1931" not in told
