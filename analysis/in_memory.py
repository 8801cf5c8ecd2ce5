"""The analysis of a recording that a program already holds."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..dsp import Epoch, Output, Reading, Thresholds
from ..dsp.eeg.state.model import Model
from ..hardware.channels.derivation import Overrides
from ..hardware.core.recorded import InMemory
from ..hardware.core.source import Channel
from .measures.transients import Transient
from .recording import analyze_recorded
from .scoring.hypnogram import Hypnogram
from .scoring.reader import read_hypnogram


@dataclass(frozen=True)
class Results:
    """`pandas.DataFrame` takes each list as it is. `summary` is what `summary.json` holds."""

    readings: list[Reading]
    epochs: list[Epoch]
    beats: list[float]
    events: list[Transient]
    summary: dict[str, Any]


def analyze(
    eeg: Any = None,  # noqa: ANN401 - MNE is not a dependency
    eeg_rate: float | None = None,
    *,
    ecg: ArrayLike | None = None,
    ecg_rate: float | None = None,
    start: datetime | None = None,
    eeg_label: str | None = None,
    ecg_label: str | None = None,
    hypnogram: Hypnogram | str | PathLike[str] | None = None,
    thresholds: Thresholds | None = None,
    model: Model | None = None,
) -> Results:
    """What `idos analyze` does, for an MNE `Raw` or for arrays in microvolts.

    An array of EEG is the derivation, or C3 and C4 as two rows. The labels choose a Raw's channels.
    """
    overrides = Overrides(eeg_label, ecg_label)
    if hasattr(eeg, "get_data"):
        if ecg is not None or not hasattr(eeg, "first_time"):
            raise ValueError("give one continuous Raw with the ECG among its channels, or arrays")
        recording = _of_raw(eeg, overrides, start)
    else:
        recording = _of_arrays(eeg, eeg_rate, ecg, ecg_rate, start)
    if isinstance(hypnogram, str | PathLike):
        hypnogram = read_hypnogram(hypnogram)
    whole = Output()

    def keep(output: Output) -> None:
        whole.readings += output.readings
        whole.epochs += output.epochs
        whole.beats += output.beats

    with TemporaryDirectory() as scratch:
        summary, events = analyze_recorded(
            recording,
            overrides,
            Path(scratch, "out"),
            hypnogram=hypnogram,
            thresholds=thresholds,
            model=model,
            each_output=keep,
        )
    return Results(whole.readings, whole.epochs, whole.beats, events, summary)


def _of_raw(raw: Any, overrides: Overrides, start: datetime | None) -> InMemory:  # noqa: ANN401
    info, kinds = raw.info, raw.get_channel_types()
    passband = info["highpass"] or 0, info["lowpass"] or np.inf
    picks = [
        at
        for at, kind in enumerate(kinds)
        if kind in ("eeg", "ecg") and raw.ch_names[at] not in info["bads"]
    ]
    if not picks:
        raise ValueError("this Raw has no good channel of the type eeg or ecg")
    labels = [raw.ch_names[at] for at in picks]
    # MNE has a channel's type apart from its name.
    for n, at in enumerate(picks):
        if kinds[at] == "ecg" and labels[n] != overrides.ecg:
            labels[n] = f"ECG {labels[n]}"
    channels = [
        Channel(n, label, "V", info["sfreq"], passband) for n, label in enumerate(labels, 1)
    ]
    if not start and info["meas_date"]:  # MNE calls a file's wall clock UTC
        start = info["meas_date"].replace(tzinfo=None) + timedelta(seconds=raw.first_time)
    return InMemory(
        channels, raw.get_data(picks, reject_by_annotation="NaN", verbose="error"), overrides, start
    )


def _of_arrays(
    eeg: ArrayLike | None,
    eeg_rate: float | None,
    ecg: ArrayLike | None,
    ecg_rate: float | None,
    start: datetime | None,
) -> InMemory:
    if (eeg is None) != (eeg_rate is None) or (ecg is None) != (ecg_rate is None):
        raise ValueError("give eeg with eeg_rate, and ecg with ecg_rate")
    leads = (
        [] if eeg is None else list(np.atleast_2d(np.ma.filled(np.ma.asarray(eeg, float), np.nan)))
    )
    heart = [] if ecg is None else [np.ma.filled(np.ma.asarray(ecg, float), np.nan)]
    if len(leads) > 2 or any(row.ndim != 1 for row in (*leads, *heart)):
        raise ValueError("eeg has the shape (n,) or (2, n), and ecg (n,)")
    named = [(label, eeg_rate) for label in ([], ["EEG"], ["C3", "C4"])[len(leads)]]
    named += [("ECG", ecg_rate)] * len(heart)
    channels = [Channel(n, label, "uV", rate or 0) for n, (label, rate) in enumerate(named, 1)]
    return InMemory(channels, [*leads, *heart], Overrides(), start)
