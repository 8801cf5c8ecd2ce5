"""What a file says of its stay, before the processor has run over it."""

from zoneinfo import ZoneInfo

from ..dsp import Night
from ..hardware.core.recorded import Recorded
from ..hardware.edf.export_marks import ExportMarks
from .stay import Stay, StayAlarm, StayValue


def stay_of_file(file: Recorded, marks: ExportMarks, night: Night | None = None) -> Stay:
    """An export of ours has its own night window and time zone. Any other file gets `night`."""
    start, night = file.info.start, night or Night()
    if marks.night:
        night = Night(marks.night.begin, marks.night.end, ZoneInfo(marks.night.zone))
    if start and night.zone and not start.tzinfo:
        start = start.replace(tzinfo=night.zone)
    return Stay(
        marks.start or start,
        night,
        events=list(marks.events),
        pseudonym=marks.pseudonym or "",
        stay=marks.stay or "",
        alarms=[StayAlarm(*alarm) for alarm in marks.alarms],
        ward_values=[StayValue(*value) for value in marks.values],
        simulated=file.info.simulated,
    )
