"""Files as vendors and converters write them, with edfio as an independent reader."""

import datetime

import edfio
import numpy as np
import pytest

from idos.hardware.core.source import SourceError
from tests.signals import read


@pytest.fixture
def vendor(data):
    return lambda name: next((data / "vendor-edf").glob(f"{name}*"))


@pytest.mark.parametrize(
    ("name", "derivation", "ecg", "factor"),
    [
        ("nox_a1", "C3 minus C4", "ECG", 1e6),
        ("neurocom", "EEG C3 minus EEG C4", "ECG ECG", 1),
        ("siena", "EEG C3 minus EEG C4", "EKG EKG", 1),
        ("clinical_fractional", "EEG C3 minus EEG C4", "ECG ECG1", 1),
        ("bdf_c3_c4", "C3 minus C4", None, 1),
        ("biosemi", "C3 minus C4", None, 1),
        ("subsecond_inverted", "Fp1", None, 1),
        ("chbmit", "F3-C3", None, 1),
        ("cap_brux2", "F4-C4", None, 1),
    ],
)
def test_derivation_and_samples(vendor, name, derivation, ecg, factor):
    path = vendor(name)
    file, eeg, _ = read(path)
    assert file.info.eeg.derivation == derivation
    assert (file.info.ecg and file.info.ecg.derivation) == ecg
    theirs = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)
    first, *second = (theirs.get_signal(label) for label in derivation.split(" minus "))
    assert file.info.eeg.rate == first.sampling_frequency
    expected = factor * (first.data - (second[0].data if second else 0))
    np.testing.assert_allclose(eeg, expected, atol=1e-6)


def test_both_micro_signs_give_the_same_samples(vendor):
    assert np.array_equal(read(vendor("micro_sign_latin1"))[1], read(vendor("micro_sign_utf8"))[1])


@pytest.mark.parametrize("name", ["truncated_last_record", "records_minus1"])
def test_a_cut_file_gives_its_whole_seconds_and_a_warning(vendor, name):
    file, eeg, _ = read(vendor(name))
    assert np.array_equal(eeg, read(vendor("micro_sign_utf8"))[1][: 9 * 500])
    assert "truncated" in file.info.warnings[0]


def test_real_gaps(vendor):
    _, eeg, _ = read(vendor("edfplusD"), eeg="noise")
    assert len(eeg) == 20 * 200
    joined = edfio.read_edf(vendor("edfplusD")).get_signal("noise").data
    np.testing.assert_allclose(eeg[np.isfinite(eeg)], joined)


def test_a_start_between_seconds(vendor):
    start = read(vendor("subsecond"))[0].info.start
    assert start == datetime.datetime(2020, 1, 24, 4, 5, 56, 394531)


@pytest.mark.parametrize(
    ("name", "label", "seconds"),
    [
        ("persyst", "EEG F1-Ref", 10),
        ("persyst", "EEG F2-Ref", 10),
        ("sleepedf_short", "EEG Pz-Oz", 300),
        ("uneven_rates", "3Hz +5/-5 V", 110),
    ],
)
def test_it_asks_for_a_channel_and_then_works(vendor, name, label, seconds):
    with pytest.raises(SourceError, match="--eeg") as error:
        read(vendor(name))
    assert label in str(error.value)
    file, eeg, _ = read(vendor(name), eeg=label)
    assert len(eeg) == seconds * file.info.eeg.rate
    assert (file.info.start is None) == (name == "uneven_rates")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("resmed", "no EEG or ECG"),
        ("compumedics_style_zero", "no data records"),
        ("compumedics_style_invalid", "no data records"),
    ],
)
def test_refusals(vendor, name, cause):
    with pytest.raises(SourceError, match=cause):
        read(vendor(name))
