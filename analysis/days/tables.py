"""Writing `days.csv`, `epochs.csv` and `days.json`."""

from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path

import numpy as np

from ...hardware.text import as_text
from ..epoch_series import stages_in_words
from ..measures.noise import noise_awakenings, noise_counts
from ..measures.rass import idos_by_rass, rass_pairs
from ..measures.undefined import Settled, settled
from ..presentation.page import write_json
from ..scoring.hypnogram import Hypnogram
from ..stay import Stay, nearest_epoch
from ..tables import table
from .row import Row, is_zero_unless_given, row_of

FORMAT_VERSION = 1
_EPOCH_FIELDS = ("state", "rem", "quality", "usable_s", "idos", "idos_clean", "hr", "lf_hf")
_EPOCH_COLUMNS = ("pseudonym", "date", "period", "time", *_EPOCH_FIELDS, "stage")


def write_days(stays: list[Stay], out: Path, warnings: list[str]) -> Settled:
    """Returns the results that `days.json` holds."""
    rows: list[Row] = []
    with table(out / "epochs.csv", _EPOCH_COLUMNS) as write:
        for stay in stays:
            periods, counted = stay.periods(), stay.by_stages()
            rows += [row_of(counted, period, periods[0]) for period in periods]
            write(_epoch_rows(stay))
    always = [name for name in rows[0] if not name.startswith(("drug_", "rate_"))]
    always = [name for name in always if name == "unknown_min" or not is_zero_unless_given(name)]
    columns = [*always, *sorted({name for row in rows for name in row} - {*always})]
    with table(out / "days.csv", columns) as write:
        write([_cell(row, name) for name in columns] for row in rows)
    about = {
        "patients": len({stay.pseudonym for stay in stays}),
        "nights": sum(row["period"] == "night" for row in rows),
        "days": sum(row["period"] == "day" for row in rows),
        "warnings": warnings,
        **settled(_over_all_patients(stays)),
    }
    write_json(out / "days.json", FORMAT_VERSION, about)
    return about


def _cell(row: Row, column: str) -> object:
    value = row.get(column, 0 if is_zero_unless_given(column) else None)
    return f"{value:.6g}" if isinstance(value, float) else as_text(value)


def _epoch_rows(stay: Stay) -> Iterator[list[object]]:
    pseudonym, fields = as_text(stay.pseudonym), attrgetter(*_EPOCH_FIELDS)
    scored = Hypnogram(np.array(stay.stages, "U2"), origin="yasa")
    stages = stages_in_words(scored, stay)
    for period in stay.periods():
        first, last = (nearest_epoch(max(0, t)) for t in stay.seconds_of(period))
        for epoch, stage in zip(stay.epochs[first:last], stages[first:last], strict=True):
            if time := stay.wall_clock(epoch.t):
                when = period.date, period.kind, time.isoformat(timespec="seconds")
                yield [pseudonym, *when, *fields(epoch), stage]


def _over_all_patients(stays: list[Stay]) -> dict[str, object]:
    pairs, counts = {}, {}
    for stay in stays:
        scores = [(each.t, each.value) for each in stay.ward_values if each.name == "rass"]
        found = rass_pairs(scores, stay.values("idos_clean"), stay.values("usable_s"))
        pairs.setdefault(stay.pseudonym, []).append(found)
        if "noise_db" in stay.room:
            timeline = stay.timeline
            found = noise_counts(stay.room["noise_db"], timeline.states, timeline.awakenings)
            counts.setdefault(stay.pseudonym, []).append(found)
    return {
        "idos_by_rass": idos_by_rass([np.concatenate(each) for each in pairs.values()]),
        "noise_awakenings": noise_awakenings([np.sum(each, axis=0) for each in counts.values()]),
    }
