"""The spindles and arousals in a stretch of a stored recording, as `idos analyze` finds them."""

from typing import Literal

import numpy as np
from pydantic import BaseModel

from ...analysis.measures.transients import (
    BLOCK_SECONDS,
    MARGIN_SECONDS,
    during_sleep,
    in_block,
    regular_rate,
)
from ...analysis.scoring.hypnogram import STAGE_OF_STATE, Hypnogram
from ...dsp.core.inlet import derivation
from ...dsp.eeg.quality import USABLE
from ...dsp.readings import EPOCH_SECONDS
from ...monitor.storage.recording_file import SampleReader, StoredRecording


class Detected(BaseModel):
    kind: Literal["spindle", "arousal"]
    t: float
    duration_s: float
    frequency_hz: float | None


def detected_between(recording: StoredRecording, first: float, last: float) -> list[Detected]:
    """Those that overlap the stretch."""
    if not (eeg := recording.metadata.eeg):
        return []
    begin = int(max(0, first - MARGIN_SECONDS) // BLOCK_SECONDS * BLOCK_SECONDS)
    blocks = range(begin, int(min(last, recording.seconds())) + 1, BLOCK_SECONDS)
    candidates = []
    for t in blocks:
        reader = SampleReader(recording, "eeg", t - MARGIN_SECONDS)
        samples = derivation(reader.until(t + BLOCK_SECONDS + MARGIN_SECONDS))
        candidates += in_block(samples, eeg.rate, t)
    after, until = max(0, begin - 2 * EPOCH_SECONDS), begin + (len(blocks) + 1) * BLOCK_SECONDS
    states = recording.states(after, until, checked=True)[EPOCH_SECONDS - 1 :: EPOCH_SECONDS]
    live = Hypnogram(np.array([STAGE_OF_STATE[state] for state in states], "U2"), origin="live")
    qualities = recording.qualities(after, until)
    found = during_sleep(
        candidates,
        live,
        after,
        lambda t: qualities[int(t) - after] >= USABLE,
        lambda *span: [regular_rate(*each) for each in recording.heart_rates(*span)],
    )
    return [Detected(**e._asdict()) for e in found if first < e.t + e.duration_s and e.t < last]
