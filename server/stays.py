"""Whether a stay is blinded. Its newest recording decides, also for the earlier ones."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from ..monitor.storage.archive import Archive
from ..monitor.storage.recording_file import StoredRecording


class StayPart(NamedTuple):
    """A recording's place in its patient's stay."""

    id: str
    created: float
    stay: str
    perhaps_stay: str | None
    """The stay that it may continue, while staff have not said whether the patient is the same."""
    blinded: bool

    @classmethod
    def of(cls, recording: StoredRecording) -> Self:
        about, state = recording.metadata, recording.state
        perhaps = state.earlier.stay if state.doubt and state.earlier else None
        return cls(about.id, about.created.timestamp(), recording.stay, perhaps, state.blinded)


def blinded_stays(parts: Iterable[StayPart]) -> set[str]:
    """Of two parts with one id, the last counts."""
    by_age = sorted({part.id: part for part in parts}.values(), key=lambda part: part.created)
    newest = {part.stay: part for part in by_age}
    blinded = [part for part in newest.values() if part.blinded]
    return {stay for part in blinded for stay in (part.stay, part.perhaps_stay) if stay}


class StayIndex:
    """A recording names only the one before it, so finding the later ones takes every file."""

    def __init__(self) -> None:
        self._ended: dict[str, StayPart] = {}

    def parts(self, archive: Archive, skipping: set[str]) -> list[StayPart]:
        """This blocks on the disk. A recording that has ended is read only once."""
        parts = []
        for path in archive.path("*").parent.glob("*.sqlite"):
            if path.stem in self._ended:
                parts.append(self._ended[path.stem])
            elif path.stem not in skipping and (recording := StoredRecording.what_is_left(path)):
                parts.append(part := StayPart.of(recording))
                if recording.state.ended:
                    self._ended[path.stem] = part
        return parts
