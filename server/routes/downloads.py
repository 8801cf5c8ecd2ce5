"""The routes that give a recording as a file. Each download goes into its audit log."""

import logging
import re
from datetime import date, timedelta
from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse, StreamingResponse

from ...monitor.exports.files import Format, export
from ...monitor.runtime.background import READS, REPORTS
from ...monitor.runtime.threads import DiskTimeoutError, on_file
from ...monitor.storage.recording_file import StoredRecording
from ...monitor.storage.rows.database import StoreError
from ...monitor.storage.side_store import SideStore, note_download
from ..auth.access import READER, Reader
from ..auth.roles import Person
from ..auth.traffic import MAX_REPORTS
from ..context import TheContext
from ..refusals import HttpRefusalError
from ..views import RecordingInView, TheRecording, read
from .report import POLICY, NoSuchPeriodError, ReportPeriod, report_of

_AUDIT_SECONDS = 2.0

log = logging.getLogger(__name__)
router = APIRouter(prefix="/api/v1/recordings", dependencies=[READER])


@router.get(
    "/{recording}/export",
    response_class=StreamingResponse,
    responses={200: {"content": {"application/octet-stream": {}, "text/csv": {}}}},
)
async def get_export(
    recording: TheRecording, person: Reader, format: Format = "edf"
) -> StreamingResponse:
    free_text = person.may("read_notes")
    parts = await read(recording, lambda stored: export(stored, format, free_text=free_text))
    await audit_download(recording, person, "export", format)
    return StreamingResponse(
        READS.each(parts, recording.db.path),
        media_type="text/csv" if format == "csv" else "application/octet-stream",
        headers={"Content-Disposition": disposition("attachment", recording, format)},
    )


@router.get("/{recording}/report", response_class=HTMLResponse)
async def get_report(
    view: RecordingInView,
    person: Reader,
    context: TheContext,
    request: Request,
    period: ReportPeriod = "last",
    day: Annotated[
        date | None, Query(alias="date", description="On which the night or day begins")
    ] = None,
) -> HTMLResponse:
    """The report of last night, of the whole stay, or of one night or day."""
    recording = view.until_now()
    if REPORTS.jobs >= MAX_REPORTS:
        context.traffic.refuse("reports", request.scope)
        text = f"{MAX_REPORTS} reports are being made. Try again shortly"
        raise HttpRefusalError(429, text, "busy")
    try:
        page = await REPORTS.run(lambda: report_of(recording, period, day), recording.db.path)
    except NoSuchPeriodError as error:
        raise HttpRefusalError(404, str(error), "no_such_period") from None
    await audit_download(recording, person, "report", f"{period} {day}" if day else period)
    name = disposition("inline", recording, "html", day)
    return HTMLResponse(
        page, headers={"Content-Security-Policy": POLICY, "Content-Disposition": name}
    )


def disposition(
    kind: Literal["attachment", "inline"],
    recording: StoredRecording,
    suffix: str,
    day: date | None = None,
) -> str:
    """As in bed-7_2026-01-05_ID.edf. The date is that on which its first night begins."""
    about = recording.metadata
    periods = about.night.periods(about.start, about.start + timedelta(days=2))
    night = day or next(period.date for period in periods if period.kind == "night")
    name = f"bed-{about.bed.replace(' ', '-')}_{night}_{about.id}.{suffix}"
    plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    return f'{kind}; filename="{plain}"' + (f"; filename*=UTF-8''{quote(name)}" * (name != plain))


async def audit_download(
    recording: StoredRecording, person: Person, what: str, detail: str
) -> None:
    """A disk that takes no more must not keep anybody from rescuing a recording."""
    try:
        await on_file(
            SideStore.of(recording).path,
            lambda: note_download(recording, person.name, what, detail),
            _AUDIT_SECONDS,
        )
    except (DiskTimeoutError, StoreError) as error:
        log.error(
            "%s downloaded the %s (%s) of recording %s, which the audit log may lack: %s",
            *(person.name, what, detail, recording.metadata.id, error),
        )
