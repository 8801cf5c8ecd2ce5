"""Running a recording through the monitor or a baseline, and comparing that with its scoring."""

import tempfile
import warnings
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from benchmarks.reference import Floats
from benchmarks.state.sets import Case
from idos.analysis.recording import analyze_recorded
from idos.dsp import Observation, Reading
from idos.dsp.core.inlet import derivation
from idos.dsp.eeg.state.model import Model
from idos.hardware.channels.derivation import Overrides
from idos.hardware.files import open_file
from idos.monitor.alarms.machine import AlarmMachine
from idos.monitor.alarms.situation import Situation
from idos.monitor.alarms.table import Checked, check

States = NDArray[np.str_]
CLASS_OF = {"W": "wake", "N1": "sleep", "N2": "sleep", "R": "sleep", "N3": "deep", "?": ""}
ASLEEP = ("sleep", "deep")
_OTHER_ALARMS = ("ecg_lead_off", "hr_high", "hr_low")
_OBSERVED_EPOCHS = 6


class Run(NamedTuple):
    case: Case
    states: States
    """A value for each second, as for the next three."""
    reasons: States
    confidence: Floats
    rem: NDArray[np.bool_]
    alarms: set[str]
    """Those about the EEG that a bed would have raised."""

    @classmethod
    def of(cls, case: Case, readings: Sequence[Reading]) -> "Run":
        situation, raised = Situation(AlarmMachine()), set()
        for reading in readings:
            situation.add_reading(reading, 0)
            raised |= {change.code for change in check(Checked.READING, situation, reading.t)}
        return cls(
            case,
            np.array([r.state for r in readings]),
            np.array([r.state_reason or "" for r in readings]),
            np.array([r.confidence or 0 for r in readings]),
            np.array([bool(r.rem) for r in readings]),
            raised - set(_OTHER_ALARMS),
        )

    @property
    def truth(self) -> States:
        return truth_of(self.case.stages)

    @property
    def called(self) -> States:
        """The state as known at the end of each epoch."""
        return self.states[29::30]


def truth_of(stages: Sequence[str] | States) -> States:
    return np.array([CLASS_OF[stage] for stage in stages])


def pooled(runs: Sequence[Run], name: str) -> np.ndarray:
    """A field's value at the end of each scored epoch."""
    return np.hstack([getattr(run, name)[29::30][run.truth != ""] for run in runs])


def pooled_stages(runs: Sequence[Run]) -> States:
    return np.hstack([run.case.stages[run.truth != ""] for run in runs])


def analysed(case: Case, model: Model, observations: Sequence[Observation] = ()) -> Run:
    """By the function behind `idos analyze`."""
    readings: list[Reading] = []
    with tempfile.TemporaryDirectory() as scratch:
        analyze_recorded(
            open_file(case.path, Overrides()),
            Overrides(),
            Path(scratch),
            model=model,
            observations=observations,
            each_output=lambda output: readings.extend(output.readings),
        )
    return Run.of(case, readings)


def by_simple_rule(case: Case) -> States:
    """Log10 of gamma over delta for each epoch, an exponential mean, and two fixed thresholds."""
    leads, rate = case.eeg()
    epochs = derivation(leads)[: len(case.stages) * 30 * rate].reshape(len(case.stages), -1)
    hz, density = signal.welch(epochs, rate, nperseg=2 * rate)
    gamma, delta = (density[:, (hz >= a) & (hz < b)].sum(axis=1) for a, b in ((30, 48.5), (0.5, 4)))
    ratio = np.log10((gamma + 1e-12) / (delta + 1e-12))
    mean = signal.lfilter([0.5], [1, -0.5], ratio, zi=[ratio[0] / 2])[0]
    return np.select([mean > -1.5, mean < -2.55], ["wake", "deep"], "sleep")


def by_yasa(case: Case) -> States:
    """Five stages. It sees the whole recording at once, so it could not run at a bedside."""
    import mne
    import yasa

    leads, rate = case.eeg()
    raw = mne.io.RawArray(leads[:1] * 1e-6, mne.create_info(["EEG"], rate, "eeg"), verbose="error")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the scikit-learn that its model was saved with
        stages = yasa.SleepStaging(raw, "EEG").predict().hypno
    return np.array([{"WAKE": "W", "REM": "R"}.get(stage, stage) for stage in stages])


def kappa(truth: States, called: States) -> float:
    """Cohen's kappa. `unknown` matches nothing, so it counts as wrong."""
    truth, called = truth[truth != ""], called[truth != ""]
    chance = sum(np.mean(truth == name) * np.mean(called == name) for name in set(truth))
    return float((np.mean(truth == called) - chance) / (1 - chance))


def share(truth: States, called: States, of: str, named: str) -> float:
    return float(np.mean(called[truth == of] == named)) if of in truth else np.nan


def f1(truth: NDArray[np.bool_], called: NDArray[np.bool_]) -> float:
    return float(2 * np.sum(truth & called) / max(1, truth.sum() + called.sum()))


def awakening_delays(run: Run) -> list[float]:
    """From the start of each scored wake of a minute or more. Infinite if it was missed."""
    delays, epoch = [], 0
    for state, bout in groupby(run.truth):
        length = len(list(bout))
        if state == "wake" and epoch and length >= 2:
            during = enumerate(run.states[30 * epoch : 30 * (epoch + length)], 1)
            delays.append(next((delay for delay, called in during if called == "wake"), np.inf))
        epoch += length
    return delays


def first_observations(truth: States) -> list[Observation]:
    """Each three minutes into the first bout that is so long."""
    observations = []
    for observed, states in (("awake", ["wake"]), ("asleep", ASLEEP)):
        inside = np.convolve(np.isin(truth, states), np.ones(_OBSERVED_EPOCHS))
        ends = np.flatnonzero(inside == _OBSERVED_EPOCHS)
        observations += [Observation(30 * (int(end) + 1), observed) for end in ends[:1]]
    return observations


def right_after_observations(run: Run) -> float:
    """The share of the later epochs with the right choice of awake or asleep."""
    first = max(observation.t for observation in first_observations(run.truth)) // 30
    truth, called = (np.where(x == "deep", "sleep", x)[first:] for x in (run.truth, run.called))
    return float(np.mean((truth == called)[truth != ""]))
