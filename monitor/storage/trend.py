"""Days of readings in a few hundred points, with no extreme averaged away."""

import math

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from ...dsp import Epoch
from ...dsp.readings import EPOCH_SECONDS
from .recording_file import StoredRecording
from .rows.trend_row import ROW, STATES, pack

MAX_POINTS = 3000
_USUAL_POINTS = 960
MISSING_EPOCH = pack(Epoch(epoch=0, t=0, missing_s=EPOCH_SECONDS), [])


class Point(BaseModel):
    """`step` seconds from `t`. A range is the lowest and the highest value within them."""

    t: int
    idos: tuple[float, float] | None
    lf_hf: tuple[float, float] | None
    hr: tuple[float, float] | None
    wake_s: int
    sleep_s: int
    deep_s: int
    unknown_s: int
    missing_s: int
    spectrum_db: list[int] | None
    cdsa: list[int] | None


class Trend(BaseModel):
    step: int
    end: int
    points: list[Point]


def trend(
    recording: StoredRecording, first: float, last: float, step: int | None, *, spectra: bool
) -> Trend:
    """Points that start at multiples of `step`, which is raised if there would be too many."""
    end = recording.seconds() // EPOCH_SECONDS * EPOCH_SECONDS
    first, last = min(max(first, 0), end), min(max(last, 0), end)
    epochs = max(1, math.ceil((last - first) / EPOCH_SECONDS))
    per_point = math.ceil(step / EPOCH_SECONDS) if step else math.ceil(epochs / _USUAL_POINTS)
    per_point = max(per_point, math.ceil(epochs / MAX_POINTS))
    step = per_point * EPOCH_SECONDS
    begin = int(first // step) * step
    until = min(end, math.ceil(last / step) * step)
    if until <= begin:
        return Trend(step=step, end=end, points=[])

    rows = _rows(recording, begin, until)
    starts = np.arange(0, len(rows), per_point)

    def ranges(
        low: NDArray[np.float32], high: NDArray[np.float32]
    ) -> list[tuple[float, float] | None]:
        pairs = zip(np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts), strict=True)
        return [None if math.isnan(a) else (float(f"{a:.4g}"), float(f"{b:.4g}")) for a, b in pairs]

    def means(name: str) -> list[list[int] | None]:
        if not spectra:
            return [None] * len(starts)
        values = rows[name].astype(np.float32)
        counts = np.add.reduceat(~np.isnan(values[:, 0]), starts, dtype=int)
        sums = np.add.reduceat(np.nan_to_num(values), starts)
        averages = np.floor(sums / counts.clip(min=1)[:, None] + 0.5).astype(int).tolist()
        return [row if count else None for row, count in zip(averages, counts, strict=True)]

    seconds = np.add.reduceat(rows["seconds"], starts, dtype=int).T.tolist()
    columns = {
        "t": (begin + starts * EPOCH_SECONDS).tolist(),
        "idos": ranges(*rows["idos"].T),
        "lf_hf": ranges(rows["lf_hf"], rows["lf_hf"]),
        "hr": ranges(*rows["hr"].T),
        **{f"{state}_s": column for state, column in zip(STATES, seconds, strict=True)},
        "missing_s": np.add.reduceat(rows["missing_s"], starts, dtype=int).tolist(),
        "spectrum_db": means("spectrum_db"),
        "cdsa": means("cdsa"),
    }
    points = [
        Point(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
    ]
    return Trend(step=step, end=end, points=points)


def _rows(recording: StoredRecording, begin: int, until: int) -> NDArray[np.void]:
    """A row for every epoch. One that is not stored counts as missing."""
    stored = dict(recording.db.rows("epoch", begin, until, heads=True))
    ends = range(begin + EPOCH_SECONDS, until + 1, EPOCH_SECONDS)
    return np.frombuffer(b"".join(stored.get(seq, MISSING_EPOCH) for seq in ends), ROW)
