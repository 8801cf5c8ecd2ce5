"""The measures that need a recording's epochs as well as its stages."""

from typing import TypedDict

from ..epoch_series import EpochSeries
from ..scoring.hypnogram import Hypnogram
from .agreement import Agreement, hindsight_agreement, live_agreement
from .icu import IcuMeasures, icu
from .microstructure import Microstructure
from .night import StageMeasures, stage_measures
from .onset import OnsetHrv, onset_hrv
from .undefined import NOT_FIVE_STAGES, Numbers, Undefined, undefined


class NightMeasures(StageMeasures):
    icu: IcuMeasures
    onset_hrv: OnsetHrv


def night_measures(
    series: EpochSeries, scored: Hypnogram, offset: float, reported_min: float | None
) -> NightMeasures:
    """`offset` is where in the series the scoring begins."""
    stages = scored.at(series.middles - offset)
    return {
        **stage_measures(scored, reported_min),
        "icu": icu(series, stages),
        "onset_hrv": onset_hrv(series, stages, offset + (scored.lights_off_s or 0)),
    }


class EegMeasures(TypedDict):
    delta_beta: Numbers | Undefined
    spindle_density: Numbers | Undefined
    agreement: dict[str, Agreement | Undefined] | Undefined


def eeg_measures(
    series: EpochSeries,
    scored: Hypnogram,
    offset: float,
    details: Microstructure | None,
    spindle_density: Numbers | Undefined = NOT_FIVE_STAGES,
) -> EegMeasures:
    if details is None:
        return undefined(EegMeasures, Undefined("there is no EEG"))
    stages = scored.at(series.middles - offset)
    agreement: dict[str, Agreement | Undefined] | Undefined = Undefined(
        "it needs a person's scoring"
    )
    if scored.origin == "person":
        agreement = {
            "live": live_agreement(stages, series.live().stages),
            "hindsight": hindsight_agreement(stages, details.centred_idos(len(stages))),
        }
    return {
        "delta_beta": details.delta_beta(scored, offset),
        "spindle_density": spindle_density,
        "agreement": agreement,
    }
