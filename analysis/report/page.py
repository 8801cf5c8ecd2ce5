"""`report.html`: one file that needs nothing else, and prints on A4."""

from collections.abc import Sequence
from datetime import date
from importlib import resources
from importlib.metadata import version

import numpy as np
from jinja2 import Environment, StrictUndefined

from ..epoch_series import EpochSeries
from ..measures.agreement import CLASSES
from ..measures.undefined import Settled
from ..scoring.hypnogram import Hypnogram
from . import charts, wording


def render(
    title: str,
    notes: Sequence[str],
    series: EpochSeries,
    scored: Hypnogram,
    offset: float,
    measures: Settled,
) -> str:
    """`notes` are said under the title: the derivations, warnings, whether it is simulated."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"number": wording.number, "duration": wording.duration}
    source = (
        resources.files("idos.analysis.report").joinpath("report.html.jinja").read_text("utf-8")
    )
    bed = scored.in_bed()
    curves = {
        k: charts.survival_curve(c, measures["weibull"][k])
        for k, c in measures["survival"].items()
        if c
    }
    return environment.from_string(source).render(
        title=title,
        notes=notes,
        clock=series.wall_clock,
        day=lambda text: series.day_in_words(date.fromisoformat(str(text)[:10])),
        seconds=series.seconds,
        night=series.night,
        origin=wording.ORIGINS[scored.origin],
        summary=wording.plain_summary(measures, float(np.sum(bed.stages == "N3")) * bed.epoch_min),
        width=charts.WIDTH,
        panels=charts.panels(series, scored, offset) if series.epochs else [],
        ticks=charts.ticks(series) if series.epochs else [],
        event_kinds=sorted({kind for _, kind in series.events}),
        sections=wording.given(measures),
        not_given=wording.not_given(measures),
        curves=curves,
        classes=CLASSES,
        agreements=[each for each in (measures.get("agreement") or {}).values() if each],
        measures=measures,
        version=version("idos-monitor"),
    )
