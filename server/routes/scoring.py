"""The routes for scoring. None tells a scorer the monitor's state, or another's scores."""

from typing import Annotated, NamedTuple

from fastapi import APIRouter, Depends, Query
from fastapi.responses import Response
from pydantic import BaseModel, ConfigDict

from ...analysis.validation.sampling import SampledEpoch, estimate
from ...dsp.readings import EPOCH_SECONDS
from ...monitor.bed.commands import ConflictError, InvalidError
from ...monitor.names import check_name
from ...monitor.storage import scores as stored
from ...monitor.storage.recording_file import StoredRecording
from ...monitor.storage.scores import Score
from ..auth.access import Reader, needs
from ..auth.roles import LOCAL, Person
from ..refusals import HttpRefusalError
from ..scoring import draw_sample_once, export_scores, stored_sample
from ..views import RecordingToScore, TheRecording, read
from .downloads import audit_download, disposition

router = APIRouter(prefix="/api/v1/recordings/{recording}")


class SampleEstimate(BaseModel):
    """With its 95% interval. Null where the scores do not give one."""

    value: float | None
    low: float | None
    high: float | None


class Scoring(BaseModel):
    """One scorer's own work."""

    scorer: str
    epochs: int
    """How many the recording has. Epoch `n` begins at second `30 * n`."""
    scores: list[Score]
    sample: list[int] | None
    """Its epochs, in a random order. Null until it is drawn."""
    sampled_s: int
    """The seconds of signal for which the sample stands."""
    result: dict[str, SampleEstimate] | None
    """Null until this scorer has finished the sample."""


class NewScores(BaseModel):
    model_config = ConfigDict(extra="forbid")

    scores: list[Score]


class ScorerProgress(BaseModel):
    scorer: str
    scored: int


class _Work(NamedTuple):
    recording: StoredRecording
    scorer: str

    @property
    def stages(self) -> dict[int, stored.Stage]:
        return stored.scores_of(self.recording).get(self.scorer, {})

    @property
    def finished_sample(self) -> list[SampledEpoch]:
        is_finished = stored.has_finished_sample(self.recording, self.scorer)
        return stored_sample(self.recording) if is_finished else []

    def describe(self) -> Scoring:
        stages, sample = self.stages, stored_sample(self.recording)
        result = estimate(self.finished_sample, stages) or {}
        return Scoring(
            scorer=self.scorer,
            epochs=self.recording.seconds() // EPOCH_SECONDS,
            scores=[Score(epoch=epoch, stage=stage) for epoch, stage in stages.items()],
            sample=[each.epoch for each in sample] or None,
            sampled_s=EPOCH_SECONDS * round(sum(each.weight for each in sample)),
            result={name: SampleEstimate(**e._asdict()) for name, e in result.items()} or None,
        )

    def save(self, scores: list[Score]) -> None:
        epochs = self.recording.seconds() // EPOCH_SECONDS
        if any(score.epoch >= epochs for score in scores):
            raise InvalidError(f"this recording has {epochs} epochs, which count from 0")
        # Changing a score and looking at the result again would reveal the monitor's answer.
        locked = {each.epoch for each in self.finished_sample}
        if again := [score for score in scores if score.epoch in locked]:
            stages = self.stages
            if any(score.stage != stages.get(score.epoch) for score in again):
                text = "the scores of a finished sample cannot be changed"
                raise ConflictError(text, "sample_finished")
        if scores:
            stored.save_scores(self.recording, self.scorer, scores)

    def finish_sample(self) -> None:
        stages, sample = self.stages, stored.sample_of(self.recording)
        if not sample or any(each.epoch not in stages for each in sample):
            raise ConflictError("score every epoch of the sample first", "sample_not_scored")
        if not self.finished_sample:
            stored.finish_sample(self.recording, self.scorer)


async def _work(
    person: Annotated[Person, needs("score")],
    view: RecordingToScore,
    scorer: Annotated[
        str | None, Query(description="Who scores, on a machine without accounts")
    ] = None,
) -> _Work:
    recording = view.in_full()
    if scorer in (None, person.name):
        return _Work(recording, person.name)
    if person != LOCAL:
        raise HttpRefusalError(403, f"you are logged in as {person.name}", "not_that_scorer")
    try:
        name = check_name(scorer or "", "a scorer")
    except ValueError as error:
        raise InvalidError(str(error), "bad_name") from None
    # As for accounts, capitals do not make another person.
    known = await read(recording, stored.scores_of)
    return _Work(recording, next((k for k in known if k.casefold() == name.casefold()), name))


_TheWork = Annotated[_Work, Depends(_work)]


@router.get("/scores")
async def get_own_scores(work: _TheWork) -> Scoring:
    return await read(work.recording, lambda _: work.describe())


@router.post("/scores", status_code=204)
async def post_scores(work: _TheWork, body: NewScores) -> None:
    """All or none are stored. A later score of an epoch replaces this scorer's earlier one."""
    await read(work.recording, lambda _: work.save(body.scores))


@router.post("/sample", status_code=204)
async def post_sample(work: _TheWork) -> None:
    """Draw the recording's random sample, unless it has one."""
    await read(work.recording, lambda recording: draw_sample_once(recording, work.scorer))


@router.post("/sample/finish", status_code=204)
async def finish_sample(work: _TheWork) -> None:
    """From then on this scorer sees the sample's result, and cannot change its scores."""
    await read(work.recording, lambda _: work.finish_sample())


@router.get("/scorers")
async def list_scorers(recording: TheRecording) -> list[ScorerProgress]:
    scores = await read(recording, stored.scores_of)
    return [ScorerProgress(scorer=name, scored=len(stages)) for name, stages in scores.items()]


@router.get(
    "/scores/export", response_class=Response, responses={200: {"content": {"text/csv": {}}}}
)
async def get_scores_export(
    recording: TheRecording, person: Reader, scorer: str | None = None
) -> Response:
    """One scorer's stages, as `--hypnogram` reads them. Name the scorer if there are several."""
    text = await read(recording, lambda _: export_scores(recording, scorer))
    await audit_download(recording, person, "scores", scorer or "csv")
    suffix = f"scores-{scorer.replace(' ', '-')}.csv" if scorer else "scores.csv"
    name = disposition("attachment", recording, suffix)
    return Response(text, media_type="text/csv", headers={"Content-Disposition": name})
