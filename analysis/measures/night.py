"""The measures that stages alone give. docs/night.md defines each."""

from ..scoring.hypnogram import UNSCORED, Hypnogram
from .perception import perception
from .structure import arousal_index, cycles, disturbance, structure
from .survival import survival
from .undefined import Measures, Undefined, settled

_MAX_REPORTED = 24 * 60


def sleep_measures(hypnogram: Hypnogram, *, reported_latency_min: float | None = None) -> Measures:
    """What `idos hypnogram --json` prints. `reasons` says why each null is one."""
    return settled(stage_measures(hypnogram, reported_latency_min))


def check_latency(minutes: float | None) -> None:
    if minutes is not None and not 0 <= minutes <= _MAX_REPORTED:
        raise ValueError(f"a reported latency is 0 to {_MAX_REPORTED} minutes, not {minutes:g}")


def stage_measures(scored: Hypnogram, reported_min: float | None) -> Measures:
    check_latency(reported_min)
    bed, five = scored.in_bed(), scored.origin != "live"
    measured = structure(bed, five_stages=five)
    measures = {
        **measured,
        **cycles(bed, five_stages=five),
        **disturbance(measured),
        **perception(bed, reported_min),
        **survival(bed, five_stages=five),
        "arousal_index": arousal_index(scored),
    }
    if (bed.stages == UNSCORED).all():
        # No sleep was seen, which is not to say that there was none.
        measures = _all_undefined(measures, Undefined("no epoch has a stage"))
    return {"stages_from": scored.origin, **measures}


def _all_undefined(measures: Measures, reason: Undefined) -> Measures:
    replaced = dict(measures)
    for key, value in measures.items():
        if isinstance(value, dict):
            replaced[key] = _all_undefined(value, reason)
        elif not isinstance(value, list) and key not in ("time_in_bed_min", "unscored_min"):
            replaced[key] = reason
    return replaced
