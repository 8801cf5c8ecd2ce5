"""The report's pages as files: `report.html`, and for a stay one more for each night and day."""

from collections.abc import Sequence
from pathlib import Path

from ...dsp.night import Period
from ..measures.hemispheres import Hemispheres
from ..measures.microstructure import Microstructure
from ..measures.undefined import Settled
from ..tables import replacing
from .page import render
from .span import Span


def write_reports(
    folder: Path,
    whole: Span,
    title: str,
    notes: Sequence[str],
    measures: Settled,
    details: Microstructure | None,
    sides: Hemispheres | None,
) -> None:
    """The last three are of the whole recording."""
    periods = whole.periods() if whole.is_stay else []
    pages = {
        _file_name(None): render(whole, title, notes, measures, _file_name if periods else None)
    }
    for span in periods:
        of_period = span.night_measures(details, sides)
        pages[_file_name(span.period)] = render(span, title, notes, of_period, _file_name)
    for name, page in pages.items():
        with replacing(folder / name) as out:
            out.write(page)
    for kind in ("night", "day"):
        for earlier in folder.glob(f"report-{kind}-????-??-??.html"):
            if earlier.name not in pages:
                earlier.unlink()


def _file_name(period: Period | None) -> str:
    return f"report-{period.kind}-{period.date}.html" if period else "report.html"
