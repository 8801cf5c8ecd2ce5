"""`summary.json`: what was analysed, and the recording in a few numbers."""

from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any, get_args

import numpy as np

from ..dsp import Observation, Output, Thresholds
from ..dsp.eeg.idos import WINDOW_SECONDS
from ..dsp.eeg.quality import USABLE, WORDS, Fault
from ..dsp.eeg.state.model import Model
from ..dsp.eeg.state.terms import State
from ..hardware.core.source import SourceInfo

FORMAT_VERSION = 1
_NOT_SLEEP = {
    "rhythmic_pattern": "the EEG is unusually rhythmic. This is no seizure detector",
    "slowed": "the EEG is slow, with no sign of sleep. Observations can give it one",
    "test_signal": "the signal repeats exactly, as an amplifier's test signal does",
    "filtered": "the recorder's filters removed bands that the state needs",
}
_OBSERVATION_NOTES = {
    "alike": "the observations of awake and asleep do not differ in the EEG, and were not used",
    "unusable": "an observation was not used, since there was no usable EEG just before it",
}


class Summary:
    def __init__(
        self,
        info: SourceInfo,
        thresholds: Thresholds | None,
        model: Model,
        observations: Sequence[Observation],
    ) -> None:
        self._model, self._observations = model, observations
        self._reasons: Counter[str] = Counter()
        self._notes: set[str | None] = set()
        self._thresholds = thresholds
        self._states: Counter[str] = Counter()
        self._faults: Counter[Fault] = Counter()
        self._hrv_reasons: Counter[str] = Counter()
        self._lf_hf: list[float] = []
        self._beats = 0
        self._info = info
        self._seconds = 0
        self._missing = 0
        self._idos = array("d")

    def add(self, output: Output) -> None:
        self._seconds += len(output.readings)
        self._missing += sum(r.idos_status == "missing" for r in output.readings)
        self._idos.extend(r.idos for r in output.readings if r.idos is not None)
        self._states.update(r.state for r in output.readings)
        self._reasons.update(r.state_reason for r in output.readings if r.state_reason)
        self._notes.update(r.observation_note for r in output.readings)
        self._faults.update(
            r.quality_code for r in output.readings if r.quality_code and (r.quality or 0) < USABLE
        )
        self._hrv_reasons.update(e.hrv_reason for e in output.epochs if e.hrv_reason)
        self._lf_hf += [e.lf_hf for e in output.epochs if e.lf_hf is not None]
        self._beats += len(output.beats)

    def as_dict(self) -> dict[str, Any]:
        eeg, ecg, start = self._info.eeg, self._info.ecg, self._info.start
        reason = self._why_no_idos()
        return {
            "format_version": FORMAT_VERSION,
            "software": f"idos-monitor {version('idos-monitor')}",
            "notice": "Research software, not a certified medical device.",
            "eeg": eeg.derivation if eeg else None,
            "eeg_rate": eeg.rate if eeg else None,
            "ecg": ecg.derivation if ecg else None,
            "ecg_rate": ecg.rate if ecg else None,
            "start": start.isoformat() if start else None,
            "duration_s": self._seconds,
            "missing_s": self._missing if eeg else None,
            "idos_s": len(self._idos),
            "idos_median": float(np.median(self._idos)) if self._idos else None,
            "idos_reason": reason,
            "thresholds": asdict(self._thresholds) if self._thresholds else None,
            "model": self._model.label,
            "observations": [asdict(observation) for observation in self._observations],
            "state_s": {state: self._states[state] for state in get_args(State)},
            "unknown_s": dict(self._reasons),
            "unusable_s": dict(self._faults) if eeg else None,
            "beats": self._beats if ecg else None,
            "lf_hf_median": float(np.median(self._lf_hf)) if self._lf_hf else None,
            "epochs_without_lf_hf": dict(self._hrv_reasons),
            "warnings": [
                *self._info.warnings,
                *filter(None, [eeg and reason, self._poor_signal()]),
                *(
                    f"{self._reasons[name]} s have no state, because {cause}"
                    for name, cause in _NOT_SLEEP.items()
                    if self._reasons[name] >= max(60, self._seconds / 20)
                ),
                *(told for note, told in _OBSERVATION_NOTES.items() if note in self._notes),
            ],
        }

    def _poor_signal(self) -> str | None:
        unusable = self._faults.total()
        if unusable <= self._seconds / 2:
            return None
        commonest = WORDS[self._faults.most_common(1)[0][0]]
        return f"{unusable / self._seconds:.0%} of the EEG is unusable. {commonest}"

    def _why_no_idos(self) -> str | None:
        if self._idos:
            return None
        if not self._info.eeg:
            return "there is no EEG"
        if self._seconds <= WINDOW_SECONDS:
            return (
                f"the recording is too short for an IDOS value: it has {self._seconds} s, "
                f"and the first value needs {WINDOW_SECONDS + 1} s"
            )
        return f"there is no IDOS value: no {WINDOW_SECONDS} s held enough EEG that was not flat"
