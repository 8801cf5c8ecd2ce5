"""The report's tables of what the ward did and saw."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from ...dsp.timeline import Outcome, PeriodMeasures
from ...dsp.ward_values import is_drug
from ..measures.noise import RISE_DB, WINDOW_SECONDS, noise_awakenings, noise_counts
from ..measures.rass import FROM_MINUTES, TO_MINUTES, idos_by_rass, rass_pairs
from ..measures.undefined import Undefined
from .sentences import WHY_UNKNOWN, agrees, alarms_by_name
from .span import Span
from .wording import counted, duration, in_words, number, percent

_MOST_TIMES, _MOST_ROWS = 4, 40
_OUTCOMES: dict[Outcome, str] = {
    "woke": "Woke",
    "slept_on": "Slept on",
    "awake": "Already awake",
    "unknown": "Unknown",
}
_SAID = {"wake": "Awake", "sleep": "Asleep", "deep": "Deep sleep", "unknown": "Unknown"}


class Table(NamedTuple):
    title: str
    headings: tuple[str, ...]
    rows: list[tuple[object, ...]]
    note: str = ""


def ward_tables(span: Span) -> list[Table]:
    tables = (_unknown, _alarms, _care, _presses, _values, _rass, _noise)
    return [table for make in tables if (table := make(span)) and (table.rows or table.note)]


def period_cells(span: Span) -> dict[str, object]:
    """A row of the table of nights and days."""
    totals: PeriodMeasures = span.totals
    outcomes = Counter(outcome for _, _, outcome in span.care)
    during_sleep = outcomes["woke"] + outcomes["slept_on"]
    of_sleep = {
        "Sleep": duration(totals.sleep_s),
        "Deep": duration(totals.deep_s),
        "Efficiency": percent(totals.efficiency or 0),
        "Woke": totals.awakenings,
    }
    return {
        **(dict.fromkeys(of_sleep, "–") if totals.efficiency is None else of_sleep),
        "Coverage": percent(totals.coverage),
        "Woken by care": f"{outcomes['woke']} of {during_sleep}" if during_sleep else "–",
        "Alarms": len(span.within(span.stay.alarms)),
    }


def _unknown(span: Span) -> Table:
    reasons = span.totals.unknown_by_reason.items()
    rows = [(in_words(WHY_UNKNOWN[reason]), duration(seconds)) for reason, seconds in reasons]
    return Table("Why time is unknown", (), [*rows])


def _alarms(span: Span) -> Table:
    def when(times: list[float]) -> str:
        if len(times) > (2 if span.is_stay else _MOST_TIMES):
            return f"first {span.clock(min(times))}, last {span.clock(max(times))}"
        return ", ".join(map(span.clock, times))

    rows = [(name, len(times), when(times)) for name, times in alarms_by_name(span)]
    return Table("Alarms", ("Alarm", "Times", "When"), [*rows])


def _care(span: Span) -> Table | None:
    if not span.care:
        return None
    note = "Woke: an awakening began within 3 min. The care need not be its cause."
    if not span.is_stay and len(span.care) <= _MOST_ROWS:
        rows = [(span.clock(t), in_words(kind), _OUTCOMES[to]) for t, kind, to in span.care]
        return Table("Care events", ("When", "What", "The patient"), [*rows], note)
    counts: dict[str, Counter[Outcome]] = defaultdict(Counter)
    for _, kind, outcome in span.care:
        counts[kind][outcome] += 1
    rows = [(in_words(kind), *(each[o] for o in _OUTCOMES)) for kind, each in counts.items()]
    return Table("Care events", ("What", *_OUTCOMES.values()), [*rows], note)


def _presses(span: Span) -> Table | None:
    if not (presses := span.within(span.stay.presses)):
        return None
    counts = Counter((press.observed, press.said) for press in presses)
    rows = [
        (in_words(observed), *(counts[observed, said] for said in _SAID))
        for observed in ("awake", "asleep")
    ]
    note = "The columns give what the monitor said just before each press."
    if times := [span.clock(press.t) for press in presses if agrees(press) is False]:
        more = f", and {len(times) - _MOST_TIMES} more" if times[_MOST_TIMES:] else ""
        note += f" They differed at {', '.join(times[:_MOST_TIMES])}{more}."
    return Table("The nurse and the monitor", ("Nurse saw", *_SAID.values()), [*rows], note)


def _values(span: Span) -> Table:
    def shown(name: str, value: float, unit: str | None) -> str:
        if name == "cam_icu":
            return "positive" if value else "negative"
        return f"{value:+g}" if name == "rass" and value else f"{value:g} {unit or ''}".strip()

    values = span.within(span.stay.ward_values)
    if len(values) <= _MOST_ROWS / (2 if span.is_stay else 1):
        rows = [(span.clock(v.t), in_words(v.name), shown(*v[1:])) for v in values]
        return Table("Scores and drugs", ("When", "What", "Value"), [*rows])
    by_name: dict[tuple[str, str | None], list[float]] = defaultdict(list)
    for _, name, value, unit in values:
        by_name[name, unit].append(value)
    rows = []
    for (name, unit), found in sorted(by_name.items(), key=lambda each: is_drug(each[0][0])):
        extremes = dict.fromkeys(shown(name, pick(found), unit) for pick in (min, max))
        told = f"{found.count(1)} positive" if name == "cam_icu" else " to ".join(extremes)
        rows.append((in_words(name), len(found), told))
    return Table("Scores and drugs", ("What", "Times", "Values"), [*rows])


def _rass(span: Span) -> Table | None:
    scores = [(v.t, v.value) for v in span.within(span.stay.ward_values) if v.name == "rass"]
    if not scores:
        return None
    found = idos_by_rass([rass_pairs(scores, *map(span.stay.values, ("idos_clean", "usable_s")))])
    rows = [
        (
            f"{level['rass']:+}" if level["rass"] else 0,
            level["scores"],
            f"{10 ** level['log10_idos_median']:.2g}",
            f"{10 ** level['log10_idos_q1']:.2g} to {10 ** level['log10_idos_q3']:.2g}",
        )
        for level in found["levels"]
    ]
    note = f"IDOS is taken {FROM_MINUTES} to {TO_MINUTES} min before each score. "
    if isinstance(rho := found["rho"], Undefined):
        note += f"There is no correlation to give: {rho.reason}."
    else:
        note += f"Spearman's rho is {number(rho)}, over {found['scores']} scores of one patient."
    if lacking := found["scores_without_eeg"]:
        note += f" {counted(lacking, 'score')} had no clean EEG."
    return Table(
        "How IDOS follows RASS", ("RASS", "Scores", "Median IDOS", "Quartiles"), [*rows], note
    )


def _noise(span: Span) -> Table | None:
    if span.room("noise_db") is None:
        return None
    timeline, seconds = span.timeline, np.arange(span.timeline.seconds)
    noise = np.full(len(seconds), np.nan)
    measured = span.stay.room["noise_db"][: len(noise)]
    noise[: len(measured)] = measured
    within = (span.first <= seconds) & (seconds < span.last)
    found = noise_awakenings([noise_counts(noise, timeline.states, timeline.awakenings, within)])
    title = "Noise and awakenings"
    note = f"A peak is a rise of {RISE_DB} dB during sleep. "
    shares = found["after_peak_percent"], found["after_quiet_percent"]
    peaks = found["peaks"] + found["peaks_unmatched"]
    if isinstance(lacking := shares[0], Undefined):
        return Table(title, (), [], f"{note}There were {peaks}. To compare, {lacking.reason}.")
    rows = [
        ("Noise peaks", found["peaks"], f"{shares[0]:.0f}%"),
        ("Quiet, at the same depth", found["quiet_moments"], f"{shares[1]:.0f}%"),
    ]
    note += (
        f"The difference is {found['difference_percent']:.0f} points (95% interval "
        f"{found['difference_low']:.0f} to {found['difference_high']:.0f}). Care makes noise too, "
        "so the noise need not be the cause."
    )
    headings = "Moments", "Number", f"Woke within {duration(WINDOW_SECONDS)}"
    return Table(title, headings, [*rows], note)
