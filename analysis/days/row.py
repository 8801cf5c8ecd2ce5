"""One night or day of one patient, as a row of `days.csv` (docs/guides/researcher.md)."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...dsp.night import Period
from ...dsp.timeline import NOT_RECORDED, PeriodMeasures
from ...dsp.ward_values import RCSQ, is_drug
from ..measures.structure import Structure, disturbance, structure
from ..measures.undefined import Undefined
from ..scoring.hypnogram import UNSCORED, Hypnogram
from ..stay import Stay, StayValue

Row = dict[str, str | float | None]
"""None is a measure that was not taken."""

_RATE = re.compile(r"(/|\bper )\s*\d*\s*(s|sec|min|minute|h|hr|hour|u|uur|d|day)\b", re.IGNORECASE)
_STAGE_COLUMNS = ("n1_min", "n2_min", "n3_min")


def row_of(stay: Stay, period: Period, first_period: Period) -> Row:
    whole, part = stay.measures(period), stay.during(period)
    staged = _structure(part)
    if staged and not isinstance(woke := staged["awakenings"], Undefined):
        whole = replace(whole, awakenings=int(woke))  # as the report counts them in a scoring
    first, last = stay.seconds_of(period)
    # A value may have been noted just before the recording began, or after it ended.
    values = [each for each in stay.ward_values if first <= each.t < last]
    return {
        "pseudonym": stay.pseudonym,
        "date": str(period.date),
        "period": period.kind,
        "recorded_min": whole.recorded_s / 60,
        "unknown_min": whole.unknown_s / 60,
        **_sleep(whole),
        "period_min": whole.period_s / 60,
        "coverage_percent": 100 * whole.coverage,
        **(_stages(staged, period) if stay.stages else {}),
        "lf_hf_median": _median(part.values("lf_hf")),
        **_disturbances(stay, first, last, recorded=whole.recorded_s > 0),
        **_scores(values, stay.rcsq(period)),
        **_room(part),
        "day_of_stay": (period.date - first_period.date).days + 1,
        "stay": stay.stay,
        "stages_from": "yasa" if stay.stages else "live",
        "blinded": _was_blinded(stay, first, last),
        "simulated": str(stay.simulated),
        **{f"unknown_{reason}_min": s / 60 for reason, s in whole.unknown_by_reason.items()},
        **_drugs(values),
    }


def is_zero_unless_given(column: str) -> bool:
    """Of the columns that only some rows have. A rate that was not noted may still have run."""
    return column.startswith(("unknown_", "drug_"))


def _sleep(whole: PeriodMeasures) -> Row:
    slept = whole.sleep_s
    row: Row = {
        "sleep_min": slept / 60,
        "deep_min": whole.deep_s / 60,
        "rem_min": None if whole.rem_s is None else whole.rem_s / 60,
        "wake_min": whole.wake_s / 60,
        "efficiency_percent": None if whole.efficiency is None else 100 * whole.efficiency,
        "bouts": whole.bouts,
        "longest_bout_min": whole.longest_sleep_s / 60,
        "long_bout_percent": 100 * whole.long_bout_s / slept if slept else None,
        "awakenings": whole.awakenings,
        "awakenings_per_h": 3600 * whole.awakenings / slept if slept else None,
    }
    # No sleep was seen, which is not to say that there was none.
    return row if whole.coverage else dict.fromkeys(row)


def _disturbances(stay: Stay, first: int, last: int, *, recorded: bool) -> Row:
    """Another program's file has none, which is not to say that there were none."""
    care = [t for t in stay.care_times if first <= t < last]
    outcomes = stay.timeline.outcomes(care)
    alarms = sum(first <= alarm.t < last for alarm in stay.alarms)
    counts = {
        "care_events": len(care),
        "care_events_asleep": outcomes["woke"] + outcomes["slept_on"],
        "care_events_woke": outcomes["woke"],
    }
    return {
        "alarms": alarms if recorded and stay.stay else None,
        **(counts if recorded and (stay.stay or stay.events) else dict.fromkeys(counts)),
    }


def _was_blinded(stay: Stay, first: int, last: int) -> str | None:
    """When the last of it was recorded."""
    recorded = np.flatnonzero(stay.timeline.window(first, last).codes != NOT_RECORDED)
    if stay.blinded is None or not len(recorded):
        return None
    return str(any(begin <= first + recorded[-1] + 1 <= end for begin, end in stay.blinded))


def _structure(part: Stay) -> Structure | None:
    if not set(part.stages) - {UNSCORED}:
        return None
    return structure(Hypnogram(np.array(part.stages)).in_bed(), five_stages=True)


def _stages(measured: Structure | None, period: Period) -> Row:
    row: Row = dict.fromkeys((*_STAGE_COLUMNS, "sdi"))
    if measured:
        found = {name: measured[name] for name in _STAGE_COLUMNS}
        found |= {"sdi": disturbance(measured)["sdi"]} if period.kind == "night" else {}
        row |= {name: each for name, each in found.items() if not isinstance(each, Undefined)}
    return row


def _scores(values: list[StayValue], rcsq: dict[str, float]) -> Row:
    return {
        "rass_median": _median([each.value for each in values if each.name == "rass"]),
        "cam_icu_positive": max((e.value for e in values if e.name == "cam_icu"), default=None),
        **{name: rcsq.get(name) for name in RCSQ},
        "rcsq_mean": sum(rcsq.values()) / len(RCSQ) if len(rcsq) == len(RCSQ) else None,
    }


def _room(part: Stay) -> Row:
    noise = _known(part.room.get("noise_db", ()))
    return {
        "noise_db_leq": 10 * np.log10(np.mean(10 ** (noise / 10))) if len(noise) else None,
        "noise_db_max": noise.max() if len(noise) else None,
        "light_lux_median": _median(part.room.get("light_lux", ())),
    }


def _drugs(values: list[StayValue]) -> Row:
    """Doses are added up. Rates, such as mg/h, cannot be, so they are averaged."""
    doses: defaultdict[str, list[float]] = defaultdict(list)
    for _, name, value, unit in values:
        if is_drug(name):
            kind = "rate" if _RATE.search(unit or "") else "drug"
            doses[_column_name(f"{kind} {name} {unit or ''}")].append(value)
    return {
        column: sum(each) / (len(each) if column.startswith("rate_") else 1)
        for column, each in doses.items()
    }


def _column_name(text: str) -> str:
    text = re.sub(r"\b(μ|mc)g\b", "ug", text.lower()).replace("/", " per ").replace("%", " percent")
    return "_".join(re.findall(r"[^\W_]+", text))


def _known(values: ArrayLike) -> np.ndarray:
    numbers = np.asarray(values, np.float64)
    return numbers[np.isfinite(numbers)]


def _median(values: ArrayLike) -> float | None:
    return float(np.median(known)) if len(known := _known(values)) else None
