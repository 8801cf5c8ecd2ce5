"""The measures that need a recording's epochs as well as its stages."""

from ..epoch_series import Course
from ..scoring.hypnogram import Hypnogram
from .icu import icu
from .night import stage_measures
from .onset import onset_hrv
from .undefined import Measures


def night_measures(
    course: Course, scored: Hypnogram, offset: float, reported_min: float | None
) -> Measures:
    """`offset` is where in the course the scoring begins."""
    stages = scored.at(course.middles - offset)
    return {
        **stage_measures(scored, reported_min),
        "icu": icu(course, stages),
        "onset_hrv": onset_hrv(course, stages, offset + (scored.lights_off_s or 0)),
    }
