"""People's scores of a recording's epochs, and its random sample, in the side store.

Epoch `n` is the 30 s from second `30 * n` of the recording. A correction is a further row.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

from pydantic import BaseModel, Field

from ...dsp.readings import EPOCH_SECONDS
from .recording_file import StoredRecording
from .records import SYSTEM, AuditEntry
from .rows.database import StoreError
from .side_store import SideStore

Stage = Literal["W", "N1", "N2", "N3", "R", "AS", "PW", "U"]
_SPELLED_OUT = {"AS": "atypical sleep", "PW": "pathological wake", "U": "unreadable"}
_PAUSE_BETWEEN_SITTINGS = timedelta(minutes=30)


class Score(BaseModel):
    epoch: int = Field(ge=0)
    stage: Stage | None
    """Null takes the epoch's score back."""


class SampledEpoch(NamedTuple):
    epoch: int
    stratum: str
    weight: float
    """The number of the recording's epochs for which it stands."""


class _Signed(BaseModel):
    scorer: str
    time: datetime = Field(default_factory=lambda: datetime.now(UTC))


class _Scores(_Signed):
    scores: list[Score]


class _Sample(_Signed):
    epochs: list[SampledEpoch]


def save_scores(recording: StoredRecording, scorer: str, scores: Iterable[Score]) -> None:
    SideStore.of(recording).add("scores", _Scores(scorer=scorer, scores=list(scores)))


def scores_of(recording: StoredRecording) -> dict[str, dict[int, Stage]]:
    """Each scorer's latest stage for each epoch, in order of time."""
    latest: defaultdict[str, dict[int, Stage | None]] = defaultdict(dict)
    for row in SideStore.of(recording).read("scores", _Scores):
        latest[row.scorer].update((score.epoch, score.stage) for score in row.scores)
    return {
        scorer: {epoch: stage for epoch in sorted(stages) if (stage := stages[epoch])}
        for scorer, stages in latest.items()
        if any(stages.values())
    }


def save_sample(
    recording: StoredRecording, scorer: str, epochs: Iterable[tuple[int, str, float]]
) -> None:
    sample = _Sample(scorer=scorer, epochs=[SampledEpoch(*each) for each in epochs])
    SideStore.of(recording).add("sample", sample)


def sample_of(recording: StoredRecording) -> list[SampledEpoch] | None:
    """In the order of scoring. If two were drawn at the same moment, the first counts."""
    rows = SideStore.of(recording).read("sample", _Sample)
    return rows[0].epochs if rows else None


def finish_sample(recording: StoredRecording, scorer: str) -> None:
    SideStore.of(recording).add("sample_finished", _Signed(scorer=scorer))


def has_finished_sample(recording: StoredRecording, scorer: str) -> bool:
    rows = SideStore.of(recording).read("sample_finished", _Signed)
    return any(row.scorer == scorer for row in rows)


def scores_csv(
    stages: dict[int, Stage], weighted: dict[int, tuple[str, float]] | None = None
) -> str:
    """As `--hypnogram` reads it. For a sample, `weighted` has each epoch's stratum and weight."""
    lines = ["epoch,onset,duration,stage" + (",stratum,weight" if weighted else "")]
    for epoch, stage in stages.items():
        cells = epoch, epoch * EPOCH_SECONDS, EPOCH_SECONDS, _SPELLED_OUT.get(stage, stage)
        more = weighted.get(epoch, ("", "")) if weighted else ()
        lines.append(",".join(map(str, (*cells, *more))))
    return "\n".join(lines) + "\n"


def scoring_audit(recording: StoredRecording) -> list[AuditEntry]:
    """Who scored when, with an entry for each sitting. It names no stage."""
    store = SideStore.of(recording)

    def entry(row: _Signed, action: str, detail: str | None = None) -> AuditEntry:
        t = recording.seconds()
        return AuditEntry(time=row.time, t=t, user=row.scorer, action=action, detail=detail)

    try:
        entries = [entry(row, "drew_sample") for row in store.read("sample", _Sample)[:1]]
        entries += [entry(row, "finished_sample") for row in store.read("sample_finished", _Signed)]
        rows = store.read("scores", _Scores)
    except StoreError as error:
        return [entry(_Signed(scorer=SYSTEM), "scores_unreadable", str(error))]
    for sitting in _sittings(rows):
        count = len({score.epoch for row in sitting for score in row.scores})
        entries.append(entry(sitting[0], "scored", f"{count} epoch{'' if count == 1 else 's'}"))
    return sorted(entries, key=lambda each: each.time)


def _sittings(rows: list[_Scores]) -> Iterator[list[_Scores]]:
    going_on: dict[str, list[_Scores]] = {}
    for row in rows:
        sitting = going_on.get(row.scorer)
        if sitting and row.time - sitting[-1].time > _PAUSE_BETWEEN_SITTINGS:
            yield going_on.pop(row.scorer)
        going_on.setdefault(row.scorer, []).append(row)
    yield from going_on.values()
