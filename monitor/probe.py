"""Listening to a source for a few seconds, to tell an engineer what it delivers."""

import time
from collections import Counter
from collections.abc import Sequence
from statistics import median_low
from threading import Event, Timer
from typing import NamedTuple

import numpy as np

from ..dsp import process
from ..hardware.channels.derivation import Channel
from ..hardware.core.source import Absent, Block, Source, SourceError, SourceInfo

_PATIENCE_SECONDS = 6


class ProbeResult(NamedTuple):
    info: SourceInfo
    channels: Sequence[Channel]
    stated_rate: float
    true_rate: float
    quality: int
    faults: Counter[str]
    heart_rate: float | None


def probe(source: Source, seconds: float) -> ProbeResult:
    stop = Event()
    deadline = Timer(seconds + _PATIENCE_SECONDS, stop.set)
    deadline.daemon = True
    deadline.start()
    blocks: list[Block] = []
    arrivals: list[tuple[float, int]] = []
    reason = "it sends nothing"
    for item in source.blocks(stop):
        if isinstance(item, Absent):
            reason = item.reason
        elif isinstance(item, SourceInfo):
            blocks, arrivals = [], []
        elif isinstance(item, Block):
            blocks.append(item)
            eeg_rate, ecg_rate = source.info.rates
            reached = (
                item.eeg_index + item.eeg.shape[1] if eeg_rate else item.ecg_index + len(item.ecg)
            )
            arrivals.append((time.monotonic(), reached))
            if reached >= seconds * (eeg_rate or ecg_rate or 0):
                stop.set()
    deadline.cancel()
    if not blocks:
        raise SourceError(reason)

    eeg_rate, ecg_rate = source.info.rates
    eeg, ecg = np.hstack([b.eeg for b in blocks]), np.hstack([b.ecg for b in blocks])
    readings = process(eeg, eeg_rate, ecg=ecg, ecg_rate=ecg_rate).readings
    times, counts = np.array(arrivals).T
    return ProbeResult(
        info=source.info,
        channels=source.channels,
        stated_rate=eeg_rate or ecg_rate or 0,
        true_rate=float(np.polyfit(times - times[0], counts, 1)[0]) if len(times) > 2 else np.nan,
        quality=median_low([r.quality or 0 for r in readings] or [0]),
        faults=Counter(r.quality_reason for r in readings if r.quality_reason),
        heart_rate=readings[-1].hr if readings else None,
    )
