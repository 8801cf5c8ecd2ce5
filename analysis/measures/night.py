"""The measures that stages alone give. docs/reference/night.md defines each."""

from collections.abc import Mapping
from typing import cast

from ...dsp.timeline import Timeline
from ..scoring.hypnogram import Hypnogram
from .perception import Perception, perception
from .structure import (
    Cycles,
    Disturbance,
    Structure,
    arousal_index,
    by_second,
    cycles,
    disturbance,
    structure,
)
from .survival import Survival, survival
from .undefined import Numbers, Settled, Undefined, settled

_MAX_REPORTED = 24 * 60
_ALWAYS_KNOWN = ("stages_from", "time_in_bed_min", "unscored_min", "coverage_percent")


class StageMeasures(Structure, Cycles, Disturbance, Perception, Survival):
    stages_from: str
    arousal_index: Numbers


def sleep_measures(hypnogram: Hypnogram, *, reported_latency_min: float | None = None) -> Settled:
    """What `idos hypnogram --json` prints. `reasons` says why each null is one."""
    return settled(stage_measures(hypnogram, reported_latency_min))


def check_latency(minutes: float | None) -> None:
    if minutes is not None and not 0 <= minutes <= _MAX_REPORTED:
        raise ValueError(f"a reported latency is 0 to {_MAX_REPORTED} minutes, not {minutes:g}")


def stage_measures(
    scored: Hypnogram, reported_min: float | None, live: Timeline | None = None
) -> StageMeasures:
    """`live` has the states by the second, where the stages are the monitor's own."""
    check_latency(reported_min)
    bed, five = scored.in_bed(), scored.origin != "live"
    measured = structure(bed, five_stages=five)
    if live:
        measured = by_second(measured, live)
    measures: StageMeasures = {
        "stages_from": scored.origin,
        **measured,
        **cycles(bed, five_stages=five),
        **disturbance(measured),
        **perception(bed, reported_min),
        **survival(bed, five_stages=five),
        "arousal_index": arousal_index(scored),
    }
    if measured["unscored_min"] == measured["time_in_bed_min"]:
        # No sleep was seen, which is not to say that there was none.
        return cast(StageMeasures, _all_undefined(measures, Undefined("no epoch has a stage")))
    return measures


def _all_undefined(measures: Mapping[str, object], reason: Undefined) -> dict[str, object]:
    replaced = dict(measures)
    for key, value in measures.items():
        if isinstance(value, dict):
            replaced[key] = _all_undefined(value, reason)
        elif not isinstance(value, list) and key not in _ALWAYS_KNOWN:
            replaced[key] = reason
    return replaced
