"""A page of the report: one file that needs nothing else, and prints on A4."""

from collections.abc import Callable, Sequence
from functools import cache
from importlib import resources
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined, Template

from ...dsp.night import Period
from ..measures.agreement import CLASSES
from ..measures.undefined import Settled
from . import charts, wording
from .day_rows import day_rows
from .sentences import summary
from .span import Span
from .tables import period_cells, ward_tables
from .ward_charts import event_panels, value_panels

Address = Callable[[Period | None], str]
"""Where the page of a period is, or with None that of the whole stay."""


def render(
    span: Span,
    title: str,
    notes: Sequence[str],
    measures: Settled | None,
    address: Address | None = None,
) -> str:
    """`notes` name the derivations and give warnings. `measures` are those of `whole_night`."""
    periods = span.periods()
    return _template().render(
        span=span,
        title=title,
        notes=notes,
        when=_when(span),
        origin=wording.ORIGINS[span.scoring.origin if span.scoring else "live"],
        summary=summary(span),
        links=_links(span, periods, address) if address and len(periods) > 1 else [],
        days=day_rows(span) if span.is_stay else None,
        periods=[
            (each, address and address(each.period), period_cells(each))
            for each in periods
            if span.period is None and len(periods) > 1
        ],
        width=charts.WIDTH,
        panels=_panels(span) if span.part.epochs and span.seconds else [],
        ticks=charts.ticks(span) if span.seconds else [],
        tables=ward_tables(span),
        **_details(span, measures),
        classes=CLASSES,
        version=version("idos-monitor"),
    )


@cache
def _template() -> Template:
    folder = resources.files("idos.analysis.report")
    environment = Environment(
        loader=FunctionLoader(lambda name: folder.joinpath(name).read_text("utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = wording.number
    return environment.get_template("report.html.jinja")


def _when(span: Span) -> str:
    begin, end = (span.stay.wall_clock(t) for t in (span.first, span.last))
    if not (begin and end):
        return "The start time is unknown."
    first, last = (f"{t:%H:%M} on {span.stay.day_in_words(t.date())}" for t in (begin, end))
    return f"From {first} to {last}{', and still going on' * span.is_ongoing}."


def _links(span: Span, periods: list[Span], address: Address) -> list[tuple[str, str]]:
    """To the whole stay, and to the periods before and after."""
    if span.period is None:
        return []
    at = [each.period for each in periods].index(span.period)
    before, after = periods[:at][-1:], periods[at + 1 :][:1]
    return [
        *((f"← {each.short_name}", address(each.period)) for each in before),
        ("Whole stay", address(None)),
        *((f"{each.short_name} →", address(each.period)) for each in after),
    ]


def _panels(span: Span) -> list[charts.Panel]:
    # The picture of the days has a stay's states and events.
    states = [] if span.is_stay else [*charts.state_panels(span), *event_panels(span)]
    return [*states, *value_panels(span), *charts.signal_panels(span)]


def _details(span: Span, measures: Settled | None) -> dict[str, Any]:
    """A stay has no latency or cycles, but its agreement with a scorer still counts."""
    agreements = [each for each in ((measures or {}).get("agreement") or {}).values() if each]
    if measures is None or span.is_stay:
        return {"sections": [], "not_given": [], "curves": {}, "agreements": agreements}
    kind = span.period.kind if span.period else None
    return {
        "sections": wording.given(measures, kind),
        "not_given": wording.not_given(measures, kind),
        "curves": {
            name: charts.survival_curve(curve, measures["weibull"][name])
            for name, curve in measures["survival"].items()
            if curve
        },
        "agreements": agreements,
    }
