"""Five stages and spindles from YASA, an optional extra. Both hold the whole EEG in memory."""

import warnings
from importlib.util import find_spec

import numpy as np
from numpy.typing import NDArray

from ..dsp.inlet import Inlet
from ..dsp.readings import EPOCH_SECONDS
from ..hardware.edf import EdfFile
from .course import Course
from .hypnogram import UNSCORED, Hypnogram
from .undefined import Measures, Undefined

MISSING = "YASA is not installed. Install the extra: pip install '.[yasa]'"
_LEAST_EPOCHS = 10
_FAST_HZ = 13
_SPINDLE_SECONDS = 3600

Eeg = tuple[NDArray[np.float32], int]
"""A row per second, and the rate."""


def is_installed() -> bool:
    return find_spec("yasa") is not None


def whole_eeg(file: EdfFile) -> Eeg:
    inlet = Inlet(file.info.rates[0] or 0)
    fed = (inlet.feed(eeg[0] - eeg[1] if len(eeg) == 2 else eeg[0]) for eeg, _ in file.pieces())
    seconds = np.vstack(
        [
            np.empty((0, inlet.rate), np.float32),
            *(s.astype(np.float32) for s in fed if s is not None),
        ]
    )
    # YASA cannot take gaps. What it makes of their filling is thrown away below.
    level = np.nanmedian(seconds[:, 0]) if np.isfinite(seconds[:, 0]).any() else 0
    return np.nan_to_num(seconds - level, copy=False), inlet.rate


def stage(eeg: Eeg, course: Course) -> Hypnogram:
    import mne
    import yasa

    if len(course.epochs) < _LEAST_EPOCHS:
        raise ValueError("YASA needs at least 5 min of EEG. Leave out --stage yasa")
    raw = mne.io.RawArray(
        eeg[0].reshape(1, -1) * 1e-6, mne.create_info(["EEG"], eeg[1], "eeg"), verbose="error"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the scikit-learn that its model was saved with
        called = yasa.SleepStaging(raw, "EEG").predict().hypno
    stages = np.array([{"WAKE": "W", "REM": "R"}.get(name, name) for name in called], "U2")
    stages = np.append(stages, [UNSCORED] * len(course.epochs))[: len(course.epochs)]
    # It would score a dead lead too. Waking is full of artefacts, so that call may stand.
    usable = course.values("usable_s")
    stages[(usable == 0) | ((usable < EPOCH_SECONDS / 2) & (stages != "W"))] = UNSCORED
    return Hypnogram(stages, start=course.start, origin="yasa")


def spindle_density(eeg: Eeg, scored: Hypnogram, offset: float, course: Course) -> Measures:
    """Spindles a minute of N2, in epochs whose signal is usable throughout."""
    import yasa

    seconds, rate = eeg[0][: course.seconds], eeg[1]
    clean = (course.values("usable_s") == EPOCH_SECONDS).repeat(EPOCH_SECONDS)
    in_n2 = (scored.at(np.arange(len(seconds)) + 0.5 - offset) == "N2") & clean
    if not in_n2.any():
        return dict.fromkeys(("slow", "fast"), Undefined("there is no clean N2"))
    frequencies: list[float] = []
    for first in range(0, len(seconds), _SPINDLE_SECONDS):
        part = slice(first, first + _SPINDLE_SECONDS)
        if in_n2[part].any():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                found = yasa.spindles_detect(
                    seconds[part].ravel().astype(np.float64),
                    rate,
                    hypno=2 * in_n2[part].repeat(rate),
                    include=(2,),
                    freq_sp=(11, 16),
                    verbose="critical",  # pyright: ignore[reportArgumentType]
                )
            frequencies += found.summary()["Frequency"].tolist() if found else []
    fast, minutes = sum(hz >= _FAST_HZ for hz in frequencies), in_n2.sum() / 60
    return {"slow": (len(frequencies) - fast) / minutes, "fast": fast / minutes}
