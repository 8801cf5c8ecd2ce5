"""An acknowledgement covers only what was true when it was given: every pair of faults, with
everything that staff can do in between. The readings are the real processor's."""

from copy import deepcopy
from functools import cache
from itertools import permutations

import numpy as np
import pytest
from pydantic import TypeAdapter

from idos.dsp import Reading, process
from idos.monitor.alarms.limits import Limits
from idos.monitor.alarms.machine import AlarmMachine
from idos.monitor.alarms.situation import Situation
from idos.monitor.alarms.table import Checked, check
from tests.signals import simulate

FIRST, SECOND, END = 30, 100, 170
LIMITS = Limits().changed({"hr_low": {"enabled": True}, "hr_high": {"enabled": True}})
EEG, ECG = simulate(END, "N2:9")
NOISE = np.random.default_rng(0).normal(0, 400, EEG.shape)


def beats(rate):
    t = np.arange(len(ECG)) / 256
    return 1000 * np.exp(-((t % (60 / rate) - 0.2) ** 2) / 2e-4) + NOISE[0] / 100


# Each part of the monitor, with its faults. A fault hides those before it in its own list.
FAULTS = {
    "eeg": {
        "ruined EEG": EEG + NOISE,
        "flat EEG": 0 * EEG,
        "lost electrode": EEG * [[1], [np.nan]],
    },
    "ecg": {"slow heart": beats(42), "slower heart": beats(32), "flat ECG": 0 * ECG},
    "stalled": {"dead amplifier": True},
    "storage_failing": {"failing disk": True},
    "pace_fault": {"late samples": "too_slow"},
    "bed_failed": {"failed bed": True},
}
FAULTS["ecg"]["lost ECG"] = np.nan * ECG
PART = {name: part for part, faults in FAULTS.items() for name in faults}


def is_hidden(first, second):
    order = list(PART)
    if PART[first] == PART[second]:
        return order.index(second) < order.index(first)
    return PART[first] == "stalled" and PART[second] in ("eeg", "ecg")


@cache
def readings(*faults):
    signals = {"eeg": EEG.copy(), "ecg": ECG.copy()}
    for name, begin in zip(faults, (FIRST * 256, SECOND * 256), strict=True):
        if name:
            signals[PART[name]][..., begin:] = FAULTS[PART[name]][name][..., begin:]
    return process(signals["eeg"], 256, ecg=signals["ecg"], ecg_rate=256).readings


def play(s, faults, seconds):
    of_signal = readings(*(name if PART[name] in ("eeg", "ecg") else None for name in faults))
    for t in seconds:
        for name, begin in zip(faults, (FIRST, SECOND), strict=True):
            if t >= begin and PART[name] not in ("eeg", "ecg"):
                setattr(s, PART[name], FAULTS[PART[name]][name])
        if s.stalled:
            s.reading = None
        else:
            s.add_reading(of_signal[t], 0)
        check(Checked.READING, s, t)
        check(Checked.BED, s, t)


def sounding(machine, t):
    return {code for code in machine.alarms if machine.sounds(code, t)}


def acknowledge_and_restart(s):
    s.machine.acknowledge(None)
    stored = TypeAdapter(AlarmMachine)
    s.machine = stored.validate_json(stored.dump_json(s.machine))


ANSWERS = {
    "acknowledge all": lambda s: s.machine.acknowledge(None),
    "acknowledge each": lambda s: [s.machine.acknowledge(code) for code in [*s.machine.alarms]],
    "pause": lambda s: s.machine.pause_audio(SECOND),
    "acknowledge, then pause": lambda s: (
        s.machine.acknowledge(None),
        s.machine.pause_audio(SECOND),
    ),
    "acknowledge, then a restart": acknowledge_and_restart,
}


@pytest.mark.parametrize("first", PART)
def test_a_second_fault_sounds_whatever_staff_did_about_the_first(first):
    for pair in permutations(PART, 2):
        if pair[0] != first or is_hidden(*pair):
            continue
        play(before := Situation(AlarmMachine(), LIMITS), pair, range(SECOND))
        unanswered = sounding(before.machine, SECOND)
        assert unanswered, first
        for name, answer in ANSWERS.items():
            answer(s := deepcopy(before))
            assert not sounding(s.machine, SECOND), (first, name)
            play(s, pair, range(SECOND, END))
            assert sounding(s.machine, END), (*pair, name)
        play(before, pair, range(SECOND, END))
        assert sounding(before.machine, END), pair
        assert unanswered & {"hr_low"} <= sounding(before.machine, END), pair


@pytest.mark.parametrize("fault", PART)
def test_an_acknowledged_fault_that_stays_as_it_is_stays_silent(fault):
    play(s := Situation(AlarmMachine(), LIMITS), (fault, fault), range(SECOND))
    s.machine.acknowledge(None)
    play(s, (fault, fault), range(SECOND, END))
    assert not sounding(s.machine, END)


def test_an_acknowledged_slow_heart_sounds_high_again_when_its_beats_stop():
    play(s := Situation(AlarmMachine(), LIMITS), pair := ("slow heart", "flat ECG"), range(SECOND))
    s.machine.acknowledge(None)
    play(s, pair, range(SECOND, SECOND + 15))
    assert "hr_low" in sounding(s.machine, END)
    assert s.machine.alarms["hr_low"].text == "Heart rate under 45 /min, and now no beats"


def test_lying_awake_is_shown_without_a_sound():
    s = Situation(AlarmMachine())
    s.add_reading(Reading(t=4000, state="wake", bout_s=4000, night=True), 4000)
    check(Checked.READING, s, 4000)
    assert (list(s.machine.alarms), sounding(s.machine, 0)) == (["awake_at_night"], set())
