"""The report of a stored stay, or of one of its nights or days."""

from datetime import date
from typing import Literal

from ...monitor.storage.recording_file import StoredRecording

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"

ReportPeriod = Literal["stay", "last", "night", "day"]


class NoSuchPeriodError(LookupError):
    """The stay has no such night or day. The message says which it has."""


def report_of(
    recording: StoredRecording, period: ReportPeriod = "last", day: date | None = None
) -> str:
    """As `idos analyze` makes it, but with the states as they were given. No note is shown.

    A night or day is the one that begins on `day`, or else the latest.
    """
    # Imported here, so that the server starts sooner.
    from ...analysis.report.span import Span
    from ..stored_report import stored_report
    from ..stored_stay import read_stay

    outline = Span(read_stay(recording, 0, 0))
    if period == "stay":
        return stored_report(recording, outline)
    if period == "last" and day is None:
        return stored_report(recording, Span.last_night(outline.stay))
    kind = "day" if period == "day" else "night"
    by_date = {
        span.period.date: span
        for span in outline.periods()
        if span.period and span.period.kind == kind
    }
    if not by_date:
        raise NoSuchPeriodError(f"No {kind} of this stay has been recorded")
    if day and day not in by_date:
        dates = " to ".join(dict.fromkeys(map(str, (min(by_date), max(by_date)))))
        raise NoSuchPeriodError(f"This stay has no {kind} of {day}. It has those of {dates}")
    return stored_report(recording, by_date[day or max(by_date)])
