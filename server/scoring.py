"""Drawing a stored recording's random sample, and writing a scorer's work as a file."""

from contextlib import suppress

import orjson

from ..analysis.validation.sampling import SAMPLE_SIZE, SampledEpoch, draw_sample
from ..analysis.validation.scored import Scoring
from ..dsp.readings import EPOCH_SECONDS
from ..monitor.bed.commands import ConflictError, NotFoundError
from ..monitor.storage.recording_file import StoredRecording
from ..monitor.storage.scores import sample_of, save_sample, scores_csv, scores_of


def stored_sample(recording: StoredRecording) -> list[SampledEpoch]:
    """Empty until it is drawn."""
    return [SampledEpoch(*each) for each in sample_of(recording) or []]


def draw_sample_once(recording: StoredRecording, scorer: str) -> None:
    """Epochs without any EEG are not drawn: they could only be scored as unreadable."""
    if stored_sample(recording):
        return
    states: list[str | None] = [None] * (recording.seconds() // EPOCH_SECONDS)
    for page in recording.pages(["epoch"], 0, EPOCH_SECONDS * len(states), gapless=False):
        for epoch in (orjson.loads(message.text) for message in page):
            if recording.metadata.eeg and epoch["missing_s"] < EPOCH_SECONDS:
                states[epoch["epoch"]] = epoch["state"]
    if len(sample := draw_sample(states)) < SAMPLE_SIZE:
        raise ConflictError(
            f"a sample needs {SAMPLE_SIZE} epochs with an EEG, and this recording has "
            f"{len(sample)}",
            "too_short_for_a_sample",
        )
    save_sample(recording, scorer, sample)


def export_scores(recording: StoredRecording, scorer: str | None) -> str:
    """`scorer` may be left out if there is only one. A sample comes with its weights."""
    scores = scores_of(recording)
    if not scores:
        raise NotFoundError("nobody has scored this recording", "no_such_scorer")
    named = [name for name in scores if scorer is None or name.casefold() == scorer.casefold()]
    if len(named) != 1:
        text = f"give one of these names as the scorer: {', '.join(scores)}"
        raise NotFoundError(text, "no_such_scorer")
    stages, sample = scores[named[0]], stored_sample(recording)
    weighted = None
    with suppress(ValueError):  # too little of the sample is scored to give it weights
        if (used := Scoring.of(stages, sample)).sample:
            strata = {each.epoch: each.stratum for each in sample}
            weighted = {epoch: (strata[epoch], weight) for epoch, weight in used.weights.items()}
    return scores_csv(stages, weighted)
