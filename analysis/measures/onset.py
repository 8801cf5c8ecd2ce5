"""Heart-rate variability around sleep onset, after Nano et al."""

from typing import TypedDict

import numpy as np

from ...dsp.readings import EPOCH_SECONDS
from ..epoch_series import EpochSeries
from ..scoring.hypnogram import SLEEP, Stages
from .undefined import Number, Numbers, Undefined

_PERIOD_EPOCHS, _WINDOW_EPOCHS = 20, 11
_MIN_WINDOWS = 5
_VALUES = ("lf_nu", "hf_nu", "ln_lf_nu", "ln_hf_nu")


class OnsetHrv(TypedDict):
    latency_min: Number
    latency_class: str | Undefined
    first_in_bed: Numbers
    before_onset: Numbers
    after_onset: Numbers


def onset_hrv(series: EpochSeries, stages: Stages, in_bed_s: float) -> OnsetHrv:
    """`in_bed_s` is the time of lights off, or of the start of the scoring."""
    first = int(in_bed_s // EPOCH_SECONDS)
    asleep = np.isin(stages, SLEEP)
    three = np.flatnonzero(asleep[:-2] & asleep[1:-1] & asleep[2:])
    onset = next((int(at) for at in three if at >= first), None)
    if onset is None:
        reason = Undefined("there are no three sleep epochs in a row")
        latency = kind = reason
    else:
        latency = max(0, onset * EPOCH_SECONDS - in_bed_s) / 60
        kind = "long" if latency > 30 else "short"
        reason = Undefined("the latency is under 10 min") if latency < 10 else None

    def period(begin: int) -> Numbers:
        return dict.fromkeys(_VALUES, reason) if reason else _period(series, begin)

    return {
        "latency_min": latency,
        "latency_class": reason or kind,
        "first_in_bed": period(first),
        "before_onset": period((onset or 0) - _PERIOD_EPOCHS),
        "after_onset": period(onset or 0),
    }


def _period(series: EpochSeries, begin: int) -> Numbers:
    """The mean of the ten windows that fit inside ten minutes. Each is known by its last epoch."""
    windows = series.epochs[max(0, begin + _WINDOW_EPOCHS - 1) : max(0, begin + _PERIOD_EPOCHS)]
    good = [epoch for epoch in windows if epoch.lf_nu is not None]
    if len(good) < _MIN_WINDOWS:
        why = next((e.hrv_reason for e in windows if e.hrv_reason), "outside the recording")
        return dict.fromkeys(
            _VALUES,
            Undefined(
                f"too few windows have LF and HF ({why.replace('_', ' ').replace('ecg', 'ECG')})"
            ),
        )
    return {name: float(np.mean([getattr(epoch, name) for epoch in good])) for name in _VALUES}
