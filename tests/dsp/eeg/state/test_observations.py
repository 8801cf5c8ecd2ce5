from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import artefacts
from idos.dsp import Observation, Processor
from tests.signals import shown_share, simulate

AWAKE, ASLEEP = Observation(200, "awake"), Observation(560, "asleep")


@cache
def eeg_of(faults, stages="W:5,N2:6,W:4,N3:5", seconds=1200):
    return simulate(seconds, stages, faults)[0]


def observed(eeg, *observations, rate=256):
    processor = Processor(rate)
    processor.observations = observations
    return processor.feed(eeg).readings


def test_a_slowed_patient_gets_a_reading_from_one_observation_of_each():
    readings = observed(eeg_of("slowing@0-1200"), AWAKE, ASLEEP)
    assert (readings[199].basis, readings[550].state_reason) == ("default", "slowed")
    assert (readings[200].basis, readings[200].observation_note) == ("patient", "needs_asleep")
    assert shown_share(readings[:560], "sleep", "deep") == 0
    assert (readings[560].state, readings[560].observation_note) == ("sleep", None)
    assert shown_share(readings[720:900], "wake") > 0.9
    assert shown_share(readings[1050:], "sleep") > 0.9, "its slow waves do not show depth"


def test_observations_that_do_not_differ_in_the_eeg_are_not_used():
    last = observed(eeg_of("slowing@0-1200", "N2:20"), AWAKE, ASLEEP)[-1]
    assert (last.state_reason, last.basis, last.observation_note) == ("slowed", "default", "alike")


def test_taking_back_restores_the_default():
    eeg = eeg_of("slowing@0-1200")
    both = [Observation(each.t, each.observed, 700) for each in (AWAKE, ASLEEP)]
    readings, default = observed(eeg, *both), observed(eeg)
    assert readings[699].basis == "patient"
    assert [(r.state, r.basis) for r in readings[730:]] == [
        (r.state, r.basis) for r in default[730:]
    ]


@pytest.mark.parametrize("fault", ["discharges", "lead_off", "test_signal"])
def test_no_observation_turns_a_pattern_or_a_bad_signal_into_sleep(fault):
    eeg = eeg_of(f"slowing@0-700,{fault}@700-1200")
    readings = observed(eeg, AWAKE, ASLEEP, Observation(900, "asleep"))
    assert {r.state for r in readings[800:]} == {"unknown"}
    assert readings[-1].observation_note == "unusable"


def test_observations_of_normal_eeg_do_not_excuse_later_slowing():
    readings = observed(eeg_of("slowing@660-3300", "W:5,N2:15", 3300), AWAKE, ASLEEP)
    assert (readings[600].basis, readings[-1].state_reason) == ("patient", "slowed")


def test_a_patient_who_recovers_gets_the_default_again():
    last = observed(eeg_of("slowing@0-660", "W:5,N2:15"), AWAKE, ASLEEP)[-120:]
    assert {(r.state, r.basis) for r in last} == {("sleep", "default")}


def test_a_press_just_after_waking_does_not_learn_the_sleep_before_it():
    readings = observed(eeg_of("", "N2:5,W:2,N1:13"), Observation(333.0, "awake"))
    assert readings[-1].basis == "patient"
    assert shown_share(readings[700:], "wake") < 0.1


def test_a_mistaken_press_cannot_swap_clear_wake_and_sleep(data):
    deep = artefacts.excerpt(data, artefacts.DEEP)
    assert shown_share(observed(deep, AWAKE, rate=128)[200:], "deep") > 0.95
    awake = observed(eeg_of("", "W:20"), *(Observation(t, "asleep") for t in (100, 200, 300)))
    assert shown_share(awake[300:], "wake") > 0.7
    assert all(r.drowsy for r in awake[300:] if r.state == "sleep")


def test_an_observation_moves_a_doubtful_reading_its_way():
    eeg = eeg_of("", "N1:20")
    plain, told = (shown_share(observed(eeg, *seen)[300:], "wake") for seen in ([], [AWAKE]))
    assert plain < 0.25 < told - 0.1


def test_an_observation_counts_for_a_day():
    assert Observation(5, "awake").end_t == 5 + 86400


@settings(max_examples=8)
@given(st.lists(st.tuples(st.integers(0, 700), st.sampled_from(["awake", "asleep"])), max_size=4))
def test_giving_them_as_they_happen_equals_giving_them_beforehand(presses):
    eeg, seen = eeg_of("slowing@0-1200")[:, : 700 * 256], sorted(presses)
    processor, readings, position = Processor(256), [], 0
    for count, (t, _) in enumerate([*seen, (700, "")]):
        processor.observations = [Observation(*press) for press in seen[:count]]
        readings += processor.feed(eeg[:, position * 256 : t * 256]).readings
        position = t
    assert readings == observed(eeg, *(Observation(*press) for press in seen))


@pytest.mark.parametrize("values", [(5, "dozing"), (-1, "awake"), (1.5, "awake"), (5, "awake", 4)])
def test_an_impossible_observation(values):
    with pytest.raises(ValueError, match="not"):
        Observation(*values)
