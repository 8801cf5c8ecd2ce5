"""What a bed reads from the store to take a recording up again. It blocks on the disk."""

from ..storage.recording_file import SampleReader, StoredRecording, end_mark
from ..storage.resuming import last_numbers
from .acquisition import MEMORY_SECONDS, epoch_before
from .events import LastRecording, Past

_COUNTED_SECONDS = 86400


def read_last(stored: StoredRecording) -> LastRecording:
    if stored.state.version is None:  # an earlier release drops the fields that it does not know
        stored.state.restore_from(stored.audit())
    t, last = stored.seconds(), last_numbers(stored.db)
    pages = stored.pages(["reading"], epoch_before(t, 1), t)
    return LastRecording(
        stored.metadata,
        stored.state,
        written=float(stored.meta.get("written", 0)),
        clock_step=float(stored.meta.get("clock_step", 0)),
        readings=tuple(message for page in pages for message in page),
        events=last["event"],
        memory=stored.memory(),
        end_marked=end_mark(stored.db.path).exists(),
        values=stored.values(),
        last_value=last["value"],
        level_rows=last["level"],
    )


def read_past(stored: StoredRecording, t: int) -> Past:
    begin = epoch_before(t, MEMORY_SECONDS)
    eeg, ecg = (SampleReader(stored, channel, begin).until(t) for channel in ("eeg", "ecg"))
    return Past(stored.metadata.id, stored.states(t - _COUNTED_SECONDS, t), (begin, eeg, ecg[0]))
