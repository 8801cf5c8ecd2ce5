"""The measures that need a recording's epochs as well as its stages."""

from dataclasses import replace
from typing import TypedDict

import numpy as np

from ...dsp.readings import EPOCH_SECONDS
from ..epoch_series import EpochSeries
from ..scoring.hypnogram import NREM, SLEEP, UNSCORED, Hypnogram
from .agreement import Agreement, hindsight_agreement, live_agreement
from .hemispheres import ONE_SIDE, Hemispheres, LeftRight
from .icu import IcuMeasures, icu, timeline_of
from .microstructure import Microstructure
from .night import StageMeasures, stage_measures
from .onset import OnsetHrv, onset_hrv
from .structure import arousal_index
from .undefined import NOT_FIVE_STAGES, Number, Numbers, Undefined, ratio, undefined

_SLOW_HZ = 12.95
"""Frequencies have one decimal, so a fast spindle has 13 Hz or more."""


class NightMeasures(StageMeasures):
    icu: IcuMeasures
    onset_hrv: OnsetHrv


def night_measures(
    series: EpochSeries, scored: Hypnogram, offset: float, reported_min: float | None
) -> NightMeasures:
    """`offset` is where in the series the scoring begins."""
    stages = scored.at(series.middles - offset)
    live = series.timeline if scored.origin == "live" else None
    return {
        **stage_measures(scored, reported_min, live),
        "icu": icu(series, live or timeline_of(stages)),
        "onset_hrv": onset_hrv(series, stages, offset + (scored.lights_off_s or 0)),
    }


class EegMeasures(TypedDict):
    delta_beta: Numbers | Undefined
    spindle_density: Numbers | Undefined
    spindles_per_min: Number
    arousals_from: str | Undefined
    agreement: dict[str, Agreement | Undefined] | Undefined


class WholeNight(NightMeasures, EegMeasures):
    left_right: LeftRight


def whole_night(
    series: EpochSeries,
    scored: Hypnogram,
    offset: float,
    reported_min: float | None,
    details: Microstructure | Undefined | None,
    sides: Hemispheres | None,
) -> WholeNight:
    """It also gives `series` its spindles and arousals."""
    measures = night_measures(series, scored, offset, reported_min)
    if isinstance(details, Microstructure):
        series.transients = details.transients(scored, offset)
        of_eeg = _eeg_measures(series, scored, offset, details)
        if not scored.arousals:
            detected = _with_detected_arousals(series, scored, offset)
            measures["arousal_index"] = arousal_index(detected)
    else:
        of_eeg = undefined(EegMeasures, details or Undefined("there is no EEG"))
    return {
        **measures,
        **of_eeg,
        "left_right": sides.agreement(series.values("usable_s"))
        if sides
        else undefined(LeftRight, ONE_SIDE),
    }


def _with_detected_arousals(series: EpochSeries, scored: Hypnogram, offset: float) -> Hypnogram:
    """Sleep without usable EEG can show no arousal, and so must not count either."""
    starts = np.array([each.t - offset for each in series.transients if each.kind == "arousal"])
    for _ in range(2):  # into the sleep before, where its own epoch has been called wake
        starts -= scored.epoch_s * ~np.isin(scored.at(starts), SLEEP)
    middles = offset + (np.arange(len(scored.stages)) + 0.5) * scored.epoch_s
    usable = np.flatnonzero(series.values("usable_s") >= EPOCH_SECONDS / 2)
    stages = np.where(np.isin(middles // EPOCH_SECONDS, usable), scored.stages, UNSCORED)
    return replace(scored, stages=stages, arousals=starts.tolist())


def _eeg_measures(
    series: EpochSeries, scored: Hypnogram, offset: float, details: Microstructure
) -> EegMeasures:
    stages = scored.at(series.middles - offset)
    agreement: dict[str, Agreement | Undefined] | Undefined = Undefined(
        "it needs a person's scoring"
    )
    if scored.origin == "person":
        agreement = {
            "live": live_agreement(stages, series.live().stages),
            "hindsight": hindsight_agreement(stages, details.centred_idos(len(stages))),
        }

    def per_minute(
        of_stages: tuple[str, ...], name: str, low: float = 0, high: float = 99
    ) -> Number:
        counted = np.isin(stages, of_stages) & (series.values("usable_s") == EPOCH_SECONDS)
        epochs = [
            int(e.t // EPOCH_SECONDS)
            for e in series.transients
            if low < (e.frequency_hz or 0) <= high
        ]
        count = sum(bool(counted[epoch]) for epoch in epochs if epoch < len(counted))
        return ratio(
            count, counted.sum() * EPOCH_SECONDS / 60, Undefined(f"there is no clean {name}")
        )

    density = {
        "slow": per_minute(("N2",), "N2", high=_SLOW_HZ),
        "fast": per_minute(("N2",), "N2", _SLOW_HZ),
    }
    return {
        "delta_beta": details.delta_beta(scored, offset),
        "spindle_density": NOT_FIVE_STAGES if scored.origin == "live" else density,
        "spindles_per_min": per_minute((*NREM, "S"), "sleep"),
        "arousals_from": "person" if scored.arousals else "detector",
        "agreement": agreement,
    }
