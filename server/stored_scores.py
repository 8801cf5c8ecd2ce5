"""A stored recording with its scores, in the form that `idos validate` and `idos fit` take."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ..analysis.stay import StayPress
from ..analysis.validation.sampling import SampledEpoch
from ..analysis.validation.scored import Monitored, ScoredRecording, Scoring, origin_of
from ..dsp.eeg.state.model import Model
from ..dsp.eeg.state.terms import State
from ..dsp.logged import EpochFeatures, LoggedProcessor
from ..dsp.readings import EPOCH_SECONDS
from ..monitor.messages import EPOCH
from ..monitor.storage.recording_file import SampleReader, StoredRecording
from ..monitor.storage.rows.database import StoreError
from ..monitor.storage.scores import sample_of, scores_of

_STEP_SECONDS = 600


def scored_recording(
    recording: StoredRecording, patient: str, scorer: str | None
) -> ScoredRecording:
    """The reference is this scorer, or else the one whose work tells most. Raises ValueError."""
    with _as_value_error():
        scores = scores_of(recording)
        sample = [SampledEpoch(*each) for each in sample_of(recording) or ()]
        epochs = recording.seconds() // EPOCH_SECONDS
    scorings, problems = {}, {}
    for name in scores:
        try:
            scorings[name] = Scoring.of(scores[name], sample)
        except ValueError as error:
            problems[name] = f"{name}'s scores: {error}"
    if scores and not any(scorer is None or _is_same(name, scorer) for name in scorings):
        own = (why for name, why in problems.items() if scorer is None or _is_same(name, scorer))
        raise ValueError(next(own, f"it was scored by {' and '.join(scores)}, not by {scorer}"))
    order = sorted(scorings, key=lambda name: (not _is_same(name, scorer), -scorings[name].worth))
    scorings, about = {name: scorings[name] for name in order}, recording.metadata
    doubts = [
        f"{name}'s scores: {doubt}"
        for name, scoring in scorings.items()
        for doubt in scoring.doubts(len(scores[name]), epochs)
    ]
    return ScoredRecording(
        name=about.id,
        patient=patient,
        scorings=scorings,
        monitored=partial(_monitored, recording, with_epochs=bool(scorings)),
        features=partial(_features, recording, scorings),
        derivation=about.eeg.derivation if about.eeg else "not recorded",
        simulated=about.simulated,
        warnings=[*problems.values(), *doubts],
        origin=origin_of(recording.stay),
    )


def _is_same(name: str, other: str | None) -> bool:
    return other is not None and name.casefold() == other.casefold()


@contextmanager
def _as_value_error() -> Iterator[None]:
    try:
        yield
    except StoreError as error:
        raise ValueError(str(error)) from None


def _monitored(recording: StoredRecording, *, with_epochs: bool) -> Monitored:
    """The states as they were given at the bedside."""
    with _as_value_error():
        pages = recording.pages(["epoch"], 0, recording.seconds() * with_epochs)
        epochs = [EPOCH.validate_json(message.text) for page in pages for message in page]
        presses = [
            StayPress(each.t, each.observed, each.monitor_said or _state_at(recording, each.t))
            for each in recording.own_observations()
            if each.withdrawn_t is None
        ]
    for epoch in epochs:
        epoch.spectrum_db = None  # most of its memory
    by_thresholds = recording.state.thresholds and "the paper's thresholds"
    return Monitored(epochs, presses, by_thresholds or recording.state.model or "not stored")


def _state_at(recording: StoredRecording, t: int) -> State:
    states = recording.states(t - 1, t)
    return states[0] if states else "unknown"


def _features(
    recording: StoredRecording, scorings: dict[str, Scoring], model: Model
) -> list[EpochFeatures]:
    """Up to the last scored epoch. The ECG is needed to remove the heartbeat from the EEG."""
    eeg, ecg = recording.metadata.signals
    if not eeg:
        raise ValueError("there is no EEG")
    processor = LoggedProcessor(
        eeg.rate, ecg and ecg.rate, filtered=eeg.filtered, passband=eeg.passband, model=model
    )
    end = EPOCH_SECONDS * (1 + max(max(each.stages) for each in scorings.values()))
    with _as_value_error():
        leads, heart = SampleReader(recording, "eeg"), ecg and SampleReader(recording, "ecg")
        for t in range(0, end, _STEP_SECONDS):
            until = min(end, t + _STEP_SECONDS)
            processor.feed(leads.until(until), heart.until(until)[0] if heart else None)
    processor.finish()
    return processor.features
