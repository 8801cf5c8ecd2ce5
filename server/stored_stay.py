"""A stored stay, in the form that the analysis takes."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, timedelta
from pathlib import Path

import numpy as np

from ..analysis import with_yasa
from ..analysis.scoring.hypnogram import UNSCORED
from ..analysis.stay import Stay, StayAlarm, StayPress, StayValue, moved_epoch, nearest_epoch
from ..dsp import Epoch
from ..dsp.readings import EPOCH_SECONDS
from ..dsp.timeline import CONTEXT_SECONDS
from ..monitor.messages import EPOCH
from ..monitor.storage.handover import care_events, raised_alarms
from ..monitor.storage.recording_file import SampleReader, StoredRecording
from ..monitor.storage.rows.database import StoreError
from ..monitor.storage.rows.sound_rows import SoundRows
from ..monitor.storage.stay_timeline import Part, parts_of, read_codes

_ALL = 1 << 40
_STEP_SECONDS = 600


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
        blinded=[span for part in parts for span in _blinded(part)],
        running=recording.state.ended is None,
    )
    stay.presses = [
        StayPress(parts[-1].begin + each.t, each.observed, each.monitor_said)
        if each.monitor_said
        else stay.press_at(parts[-1].begin + each.t, each.observed)
        for each in recording.observations()
        if each.withdrawn_t is None
    ]
    for part in parts:
        with suppress(StoreError):  # its time is unknown in `codes`
            _add_epochs(stay, part, first, last)
            _add_values(stay, part, first, last)
    stay.ward_values = sorted(dict.fromkeys(stay.ward_values), key=lambda value: value.t)
    # A report draws whole epochs, and would leave out an event behind the last.
    drawn = max([len(stay.codes) - EPOCH_SECONDS, *(t for t, _ in stay.events)]) // EPOCH_SECONDS
    if len(stay.epochs) <= drawn:
        stay.add([Epoch(epoch=int(drawn), t=int(drawn) * EPOCH_SECONDS)])
    return stay


def last_recordings(recordings: list[StoredRecording]) -> list[StoredRecording]:
    """Those that no other continues, so that `read_stay` of each reads every recording."""
    continued = {each.state.continues.id for each in recordings if each.state.continues}
    return [each for each in recordings if each.metadata.id not in continued]


def read_for_days(path: Path, *, by_yasa: bool) -> tuple[Stay, list[str]]:
    """With warnings. Raises ValueError if the recording cannot be read."""
    try:
        stay = read_stay(recording := StoredRecording.read(SoundRows(path)))
        parts = parts_of(recording)
        if by_yasa:
            stay.stages = [UNSCORED] * len(stay.epochs)
            for part in parts:
                first, stages = nearest_epoch(part.begin), _yasa_stages(stay, part)
                stay.stages[first : first + len(stages)] = stages
    except StoreError as error:
        raise ValueError(str(error)) from None
    # Tonight so far must not pass for a whole night, and a ward that was stopped never ended it.
    stay.running, warnings = False, []
    if any(part.recording.db.met_damage for part in parts):
        warnings.append("it is damaged, and what is lost counts as unknown. Run: idos check")
    if recording.state.doubt:
        warnings.append("nobody has said whether its patient is that of the recording before")
    return stay, warnings


def _yasa_stages(stay: Stay, part: Part) -> list[str]:
    eeg, seconds = part.recording.metadata.eeg, part.end - part.begin
    samples = SampleReader(part.recording, "eeg")
    leads = (
        samples.until(min(seconds, t + _STEP_SECONDS)) for t in range(0, seconds, _STEP_SECONDS)
    )
    return with_yasa.stage_names(leads, eeg and eeg.rate, stay.between(part.begin, part.end))


def _blinded(part: Part) -> Iterator[tuple[int, int]]:
    """Backwards from how the recording is now."""
    recording, begin, until = part
    blinded = recording.state.blinded
    with suppress(StoreError):
        for entry in reversed(recording.audit()):
            if entry.action in ("blinding_set", "blinding_lifted"):
                if blinded:
                    yield begin + entry.t, until
                blinded, until = entry.action == "blinding_lifted", begin + entry.t
    if blinded:
        yield begin, until


def _add_values(stay: Stay, part: Part, first: int, last: int) -> None:
    """They may have been back-dated to any earlier recording of the stay."""
    recording, begin, end = part
    stay.ward_values += [
        StayValue(begin + v.t, v.name, v.value, v.unit) for v in recording.values()
    ]
    first, last = max(0, first - CONTEXT_SECONDS), min(last + CONTEXT_SECONDS, end)
    for name, levels in recording.room(first - begin, max(first, last) - begin).items():
        whole = stay.room.setdefault(name, np.full(len(stay.codes), np.nan, np.float32))
        np.copyto(whole[first:last], levels, where=~np.isnan(levels))


def _add_epochs(stay: Stay, part: Part, first: int, last: int) -> None:
    after, until = first - part.begin, min(last + EPOCH_SECONDS, part.end) - part.begin
    skipped = nearest_epoch(part.begin)
    for page in part.recording.pages(["epoch"], after, until, gapless=False):
        epochs = [EPOCH.validate_json(message.text) for message in page]
        epochs = [moved_epoch(epoch, skipped) for epoch in epochs] if skipped else epochs
        stay.add([epoch for epoch in epochs if epoch.epoch >= len(stay.epochs)])
