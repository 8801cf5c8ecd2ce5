"""A stored stay, in the form that the analysis takes."""

from contextlib import suppress
from datetime import UTC, timedelta

from ..analysis.stay import Stay, StayAlarm, moved_epoch, nearest_epoch
from ..dsp import Epoch
from ..dsp.readings import EPOCH_SECONDS
from ..monitor.messages import EPOCH
from ..monitor.storage.handover import care_events, raised_alarms
from ..monitor.storage.recording_file import StoredRecording
from ..monitor.storage.rows.database import StoreError
from ..monitor.storage.stay_timeline import Part, parts_of, read_codes

_ALL = 1 << 40


def read_stay(recording: StoredRecording, first: int = 0, last: int = _ALL) -> Stay:
    """Its stay up to its own end, with the states as they were given.

    Only the stay's seconds `first` to `last` need to be right, and the rest is not read. With
    `last` at 0 the stay knows its periods, and little else.
    """
    parts, about = parts_of(recording), recording.metadata
    stay = Stay(
        about.start.astimezone(UTC) - timedelta(seconds=parts[-1].begin),
        about.night,
        events=[(float(event.t), event.kind) for event in care_events(parts)],
        codes=bytearray(read_codes(parts, first, last)),
        pseudonym=recording.state.pseudonym,
        alarms=[StayAlarm(*alarm) for alarm in raised_alarms(parts)],
        stay=recording.stay,
        simulated=any(part.recording.metadata.simulated for part in parts),
        running=recording.state.ended is None,
    )
    for part in parts:
        with suppress(StoreError):  # its time is unknown in `codes`
            _add_epochs(stay, part, first, last)
    # A report draws whole epochs, and would leave out an event behind the last.
    drawn = max([len(stay.codes) - EPOCH_SECONDS, *(t for t, _ in stay.events)]) // EPOCH_SECONDS
    if len(stay.epochs) <= drawn:
        stay.add([Epoch(epoch=int(drawn), t=int(drawn) * EPOCH_SECONDS)])
    return stay


def _add_epochs(stay: Stay, part: Part, first: int, last: int) -> None:
    after, until = first - part.begin, min(last + EPOCH_SECONDS, part.end) - part.begin
    skipped = nearest_epoch(part.begin)
    for page in part.recording.pages(["epoch"], after, until, gapless=False):
        epochs = (moved_epoch(EPOCH.validate_json(message.text), skipped) for message in page)
        stay.add([epoch for epoch in epochs if epoch.epoch >= len(stay.epochs)])
