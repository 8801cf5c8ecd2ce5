"""Five stages from YASA, an optional extra."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib.util import find_spec
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ..dsp.core.inlet import Inlet, derivation
from ..dsp.readings import EPOCH_SECONDS
from ..dsp.timeline import code_of
from ..hardware.channels.derivation import Overrides
from ..hardware.core.recorded import Recorded
from ..hardware.core.source import Samples
from .epoch_series import EpochSeries
from .scoring.hypnogram import UNSCORED, Hypnogram

MISSING = "YASA is not installed. Install the extra: pip install '.[yasa]'"
_MIN_EPOCHS = 10
_PART_SECONDS = 900
_MAX_PARTS_AT_ONCE = 48
_MAX_RATE, _YASA_RATE = 256, 100
_NO_STAGE = ("rhythmic_pattern", "suppression", "sedated", "paralysed", "test_signal")
"""YASA has never seen such EEG, and would call most of it deep sleep."""


def is_installed() -> bool:
    return find_spec("yasa") is not None


def to_mastoid(file: Recorded, overrides: Overrides) -> Recorded:
    """With the derivation that YASA was trained on, if there is one and the user chose none."""
    try:
        return file if overrides.eeg else file.choosing(replace(overrides, to_mastoid=True))
    except ValueError:
        return file


def _parts(leads: Iterable[Samples], rate: float) -> Iterator[NDArray[np.float32]]:
    """The EEG in parts of `_PART_SECONDS`, with a row per second."""
    inlet = Inlet(rate)
    held = np.empty((0, inlet.rate), np.float32)
    for eeg in leads:
        if (fed := inlet.feed(derivation(eeg))) is not None:
            held = np.vstack([held, fed], dtype=np.float32)
        while len(held) >= _PART_SECONDS:
            yield held[:_PART_SECONDS]
            held = held[_PART_SECONDS:]
    if len(held):
        yield held


def _filled(seconds: NDArray[np.float32]) -> NDArray[np.float32]:
    """YASA cannot take gaps. What it makes of their filling is thrown away."""
    level = np.nanmedian(seconds[:, 0]) if np.isfinite(seconds[:, 0]).any() else 0
    return np.nan_to_num(seconds - level, copy=False)


def stage(file: Recorded, series: EpochSeries) -> Hypnogram:
    return _stage((eeg for eeg, _ in file.pieces()), file.info.rates[0] or 0, series)


def stage_names(leads: Iterable[Samples], rate: float | None, series: EpochSeries) -> list[str]:
    """A recording that is too short, or has no EEG, is unscored throughout."""
    if rate is None or len(series.epochs) < _MIN_EPOCHS:
        return [UNSCORED] * max(1, len(series.epochs))
    return _stage(leads, rate, series).stages.tolist()


def _stage(leads: Iterable[Samples], source_rate: float, series: EpochSeries) -> Hypnogram:
    """YASA scales its features by all that it is given, which is a night at most, as it learned."""
    import mne
    import yasa
    from scipy.signal import resample_poly

    if len(series.epochs) < _MIN_EPOCHS:
        raise ValueError("YASA needs at least 5 min of EEG. Leave out --stage yasa")
    called, dead, parts = [], [], _parts(leads, source_rate)
    rate = Inlet(source_rate).rate
    rate = rate if rate <= _MAX_RATE else _YASA_RATE
    info = mne.create_info(["EEG"], rate, "eeg")
    count = math.ceil(series.seconds / _PART_SECONDS)
    for stretch in np.array_split(range(count), math.ceil(count / _MAX_PARTS_AT_ONCE)):
        kept = []
        for seconds in islice(parts, len(stretch)):
            whole = seconds[: len(seconds) // EPOCH_SECONDS * EPOCH_SECONDS]
            dead += (~(np.ptp(whole, axis=1) > 0)).reshape(-1, EPOCH_SECONDS).all(axis=1).tolist()
            kept.append(
                resample_poly(_filled(whole).ravel(), rate, seconds.shape[1], padtype="line")
            )
        raw = mne.io.RawArray(np.concatenate(kept)[None] * 1e-6, info, verbose="error")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the scikit-learn that its model was saved with
            called += list(yasa.SleepStaging(raw, "EEG").predict().hypno)
    stages = np.array([{"WAKE": "W", "REM": "R"}.get(name, name) for name in called], "U2")
    stages[np.array(dead[: len(stages)])] = UNSCORED
    stages = np.append(stages, [UNSCORED] * len(series.epochs))[: len(series.epochs)]
    # It would score a dead lead too. Waking is full of artefacts, so that call may stand.
    usable = series.values("usable_s")
    stages[(usable == 0) | ((usable < EPOCH_SECONDS / 2) & (stages != "W"))] = UNSCORED
    codes = series.timeline.window(0, series.seconds).codes.reshape(-1, EPOCH_SECONDS)
    abnormal = np.isin(codes, [code_of("unknown", reason) for reason in _NO_STAGE])
    stages[abnormal.mean(axis=1) > 0.5] = UNSCORED
    return Hypnogram(stages, start=series.start, origin="yasa")
