"""What a file says of its stay."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np

from ..dsp import Night, Observation
from ..dsp.eeg.state.model import Model
from ..hardware.core.recorded import Recorded
from ..hardware.edf.export_marks import ExportMarks
from ..hardware.room import room_levels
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
        room={name: each.astype(np.float32) for name, each in room_levels(file).items()},
        simulated=marks.simulated,
    )


def add_presses(stay: Stay, observations: Sequence[Observation]) -> None:
    """Once the stay has its states."""
    stay.presses = [stay.press_at(o.t, o.observed) for o in observations if o.withdrawn_t is None]


def about_models(marks: ExportMarks, model: Model) -> list[str]:
    others = " and ".join(sorted(set(marks.models) - {model.label}))
    warning = f"it was recorded with the model {others} and analysed with {model.label}"
    return [f"{warning}, so the states may differ"] if others else []
