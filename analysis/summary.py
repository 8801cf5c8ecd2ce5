"""`summary.json`: what was analysed, and the recording in a few numbers."""

from array import array
from importlib.metadata import version
from typing import Any

import numpy as np

from ..dsp import Output
from ..dsp.idos import WINDOW_SECONDS
from ..hardware.source import SourceInfo

FORMAT_VERSION = 1


class Summary:
    def __init__(self, info: SourceInfo) -> None:
        self._info = info
        self._seconds = 0
        self._missing = 0
        self._idos = array("d")

    def add(self, output: Output) -> None:
        self._seconds += len(output.readings)
        self._missing += sum(r.idos_status == "missing" for r in output.readings)
        self._idos.extend(r.idos for r in output.readings if r.idos is not None)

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
            "warnings": [*self._info.warnings, *([reason] if reason and eeg else [])],
        }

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
