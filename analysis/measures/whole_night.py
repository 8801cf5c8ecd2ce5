"""The measures that need a recording's epochs as well as its stages."""

from ..epoch_series import EpochSeries
from ..scoring.hypnogram import Hypnogram
from .icu import IcuMeasures, icu
from .night import StageMeasures, stage_measures
from .onset import OnsetHrv, onset_hrv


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
