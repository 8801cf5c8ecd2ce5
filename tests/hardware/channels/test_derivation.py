import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idos.hardware.channels.derivation import Overrides, select
from idos.hardware.channels.units import microvolts_per
from idos.hardware.core.source import Channel, SourceError


def choose(labels, unit="uV", rate=256, **overrides):
    channels = [Channel(n, label, unit, rate) for n, label in enumerate(labels.split(","), 1)]
    return select(channels, Overrides(**overrides))


@pytest.mark.parametrize(
    ("labels", "derivation"),
    [
        ("C3,C4,C3-C4", "C3-C4"),
        ("C3-A2,EEG c4 - c3", "EEG c4 - c3"),
        ("FC3,CP3,C3,FC4,C4", "C3 minus C4"),
        ("EEG C3-REF,EEG C4-REF", "EEG C3-REF minus EEG C4-REF"),
        ("EEG C3-LE,EEG C4-LE", "EEG C3-LE minus EEG C4-LE"),
        ("C3..,C4..,Cz..", "C3.. minus C4.."),
        ("C3-G2,C4-G2", "C3-G2 minus C4-G2"),
        ("POL C3,POL C4", "POL C3 minus POL C4"),
        ("EEGC3_REF,EEGC4_REF", "EEGC3_REF minus EEGC4_REF"),
        ("C3:M2,C4:M1,C4:M2", "C3:M2 minus C4:M2"),
        ("T3-C3,C3-Cz,Cz-C4", "C3-Cz minus inverted Cz-C4"),
        ("F3-M2,C4-M1,C3-M2", "C3-M2"),
        ("F3-C3,C4A1,O2A1", "C4A1"),
        ("EEG_C3_A2,EEG_C4_A1", "EEG_C3_A2"),
        ("F3,C3,A1,A2", "C3 minus A2"),
        ("Fz-M1,Cz-M1", "Cz-M1"),
        ("Fp2-F4,F4-C4", "F4-C4"),
        ("C3 Impedance,CQ_C3,C3 (Imp),ECG C3,C4", "C4"),
        ("EOG E1-M2,EMG Chin,EEG Fpz-Cz", "EEG Fpz-Cz"),
        ("EEG,ECG", "EEG"),
        ("C3-M2,C4-M1,EMG C7", "C3-M2"),
    ],
)
def test_first_match_wins(labels, derivation):
    assert choose(labels).eeg.signal.derivation == derivation


def test_a_chain_through_cz_adds_up_to_c3_minus_c4():
    c3, cz, c4 = 7.0, 2.0, 3.0
    values = {"C3-Cz": np.array([c3 - cz]), "Cz-C4": np.array([cz - c4])}
    eeg, _ = choose("C3-Cz,Cz-C4").samples(lambda channel: values[channel.label])
    assert eeg[0] - eeg[1] == c3 - c4


@pytest.mark.parametrize(
    "label", ["ECG", "ekg", "ECG1-ECG2", "EKG EKG", "ECG II", "MLII", "EEG EKG1-REF"]
)
def test_the_ecg_is_found(label):
    assert choose(f"ECG Impedance,ECG HR,C3,{label}").ecg.signal.derivation == label


@pytest.mark.parametrize("labels", ["EEG Fpz-Cz,EEG Pz-Oz,ECG", "A1,B1,C3,C4,C17", "Flow,SpO2"])
def test_without_a_clear_choice_it_lists_the_labels_and_asks(labels):
    with pytest.raises(SourceError, match="--eeg") as error:
        choose(labels)
    assert all(label in str(error.value) for label in labels.split(","))


@pytest.mark.parametrize(
    ("asked", "derivation"),
    [
        ("eeg f3-ref", "EEG F3-Ref"),
        ("F3", "EEG F3-Ref"),
        ("#2", "EEG F4-Ref"),
        ("F3-F4", "EEG F3-Ref minus EEG F4-Ref"),
        ("EEG F4-Ref minus C3", "EEG F4-Ref minus C3"),
    ],
)
def test_the_users_choice_comes_first(asked, derivation):
    assert choose("EEG F3-Ref,EEG F4-Ref,C3,C4", eeg=asked).eeg.signal.derivation == derivation


def test_a_ward_monitors_channels_are_not_taken_for_eeg():
    assert choose("I,II,aVR,C1,C2,C3,C4,C5,C6").eeg is None
    channels = [Channel(1, "ECG II", "mV", 250), Channel(2, "T1", "°C", 250)]
    assert select(channels, Overrides()).eeg is None


def test_a_choice_that_does_not_exist_is_refused():
    with pytest.raises(SourceError, match=r"no channel is called 'O1'.*--ecg"):
        choose("C3,C4", ecg="O1")


def test_below_100_hz_there_is_no_gamma_band():
    with pytest.raises(SourceError, match=r"64 Hz.*gamma"):
        choose("C3,C4", rate=64)
    with_ecg = choose("C3,C4,ECG", rate=64)
    assert with_ecg.eeg is None
    assert "gamma" in with_ecg.warnings[0]


def test_an_unknown_unit_is_never_guessed():
    channels = [Channel(1, "C3", "", 256), Channel(2, "ECG", "mV", 256)]
    with pytest.raises(SourceError, match="--unit"):
        select(channels, Overrides())
    stated = select(channels, Overrides(unit="V"))
    assert (stated.eeg.factors, stated.ecg.factors) == ((1e6,), (1e3,))
    assert not choose("ECG", unit="adu").ecg.signal.calibrated


@pytest.mark.parametrize(
    ("spellings", "factor"),
    [
        ("uV|UV|µV|μV|microvolts|Micro-Volt|ÂµV|æV|[uV]|мкВ|u V", 1),
        ("mV|MV|millivolt", 1e3),
        ("V|volts", 1e6),
        ("nV", 1e-3),
        ("|Ohm|V/s|uV^2|kV|%", None),
    ],
)
def test_units(spellings, factor):
    assert {microvolts_per(unit) for unit in spellings.split("|")} == {factor}


LABELS = st.text(max_size=16) | st.sampled_from(["C3", "C4", "C3-C4", "A2", "ECG", "C3-A2"])


@given(
    st.lists(st.tuples(LABELS, st.text(max_size=8) | st.just("uV")), max_size=6), st.none() | LABELS
)
def test_any_labels_give_a_choice_or_a_refusal(described, asked):
    channels = [Channel(n, label, unit, 256) for n, (label, unit) in enumerate(described, 1)]
    try:
        selection = select(channels, Overrides(eeg=asked))
    except SourceError:
        return
    chosen = selection.eeg or selection.ecg
    assert len(set(chosen.channels)) == len(chosen.channels)
    assert set(chosen.channels) <= set(channels)


def test_an_ecgs_stated_unit_can_be_overruled():
    channels = [Channel(1, "C3", "uV", 256), Channel(2, "ECG", "uV", 256)]
    chosen = select(channels, Overrides(ecg_unit="V"))
    assert (chosen.eeg.factors, chosen.ecg.factors) == ((1,), (1e6,))


@pytest.mark.parametrize(
    ("labels", "expected"),
    [("C3 C4 M1 M2", "C3 minus M2"), ("C3-A2 C4-A2", "C3-A2"), ("C3 C4", "C3 minus C4")],
)
def test_a_scorers_derivation_is_to_the_mastoid_where_there_is_one(labels, expected):
    channels = [Channel(n, label, "uV", 256) for n, label in enumerate(labels.split(), 1)]
    assert select(channels, Overrides(to_mastoid=True)).eeg.signal.derivation == expected
