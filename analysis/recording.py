"""Running the processor over a file and writing what it gives."""

import json
import math
from array import array
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import fields
from datetime import datetime
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from ..dsp import Epoch, Observation, Output, Reading, Thresholds
from ..dsp.eeg.quality import USABLE
from ..dsp.eeg.state.model import DEFAULT, Model
from ..dsp.split import SplitProcessor
from ..hardware.channels.derivation import Overrides
from ..hardware.channels.labels import signals_in_words
from ..hardware.core.recorded import Recorded
from ..hardware.edf.export_marks import ExportMarks
from ..hardware.files import open_file
from . import with_yasa
from .epoch_series import stages_in_words
from .file_stay import about_models, add_presses, stay_of_file
from .measures.night import check_latency
from .measures.transients import Transient, regular_rate
from .measures.undefined import settled
from .measures.whole_night import whole_night
from .observations import read_observations
from .passes import Passes
from .rate_doubt import rate_doubts
from .report.files import write_reports
from .report.span import Span
from .scoring.hypnogram import Hypnogram
from .scoring.placing import about_the_scoring, placed
from .summary import Summary
from .tables import replacing, table, write_bouts

_SECOND_COLUMNS = [field.name for field in fields(Reading)]
_EPOCH_COLUMNS = [f.name for f in fields(Epoch) if f.name not in ("cdsa", "spectrum_db", "rem")]
_CDSA_LETTERS = ".ybr"


def analyze_file(
    path: str | PathLike[str],
    folder: str | PathLike[str],
    *,
    eeg: str | None = None,
    ecg: str | None = None,
    unit: str | None = None,
    thresholds: Thresholds | None = None,
    hypnogram: Hypnogram | None = None,
    stage: Literal["live", "yasa"] = "live",
    reported_latency_min: float | None = None,
    report: bool = True,
    progress: Callable[[float], None] | None = None,
    observations: Sequence[Observation] | str | PathLike[str] | None = None,
    model: Model | None = None,
    ecg_unit: str | None = None,
) -> dict[str, Any]:
    """Analyse an EDF, BDF or XDF file into `folder`, and return what `summary.json` holds.

    Without a `hypnogram`, `stage` says where the stages come from. `progress` is called with the
    fraction done. `observations` may be a table's path; without any, an export's own are used.
    A file that cannot be used raises ValueError.
    """
    overrides = Overrides(eeg, ecg, unit, ecg_unit)
    return analyze_recorded(
        open_file(Path(path), overrides),
        overrides,
        Path(folder),
        thresholds=thresholds,
        hypnogram=hypnogram,
        stage=stage,
        reported_latency_min=reported_latency_min,
        title=Path(path).stem.encode(errors="replace").decode() if report else None,
        progress=progress,
        observations=observations,
        model=model,
    )[0]


def analyze_recorded(
    file: Recorded,
    overrides: Overrides,
    folder: Path,
    *,
    thresholds: Thresholds | None = None,
    hypnogram: Hypnogram | None = None,
    stage: str = "live",
    reported_latency_min: float | None = None,
    title: str | None = None,
    progress: Callable[[float], None] | None = None,
    observations: Sequence[Observation] | str | PathLike[str] | None = None,
    model: Model | None = None,
    each_output: Callable[[Output], None] = lambda _: None,
) -> tuple[dict[str, Any], list[Transient]]:
    """Without a `title`, there is no report."""
    check_latency(reported_latency_min)
    if stage not in ("live", "yasa"):
        raise ValueError(f"stage must be live or yasa, not {stage!r}")
    by_yasa = stage == "yasa" and hypnogram is None
    if by_yasa and not (with_yasa.is_installed() and file.info.eeg):
        raise ValueError(
            with_yasa.MISSING if file.info.eeg else "YASA needs an EEG, and there is none"
        )
    for_yasa = with_yasa.to_mastoid(file, overrides) if by_yasa else file
    marks, model = file.marks(), model or DEFAULT
    series, doubts = stay_of_file(file, marks), []
    hypnogram, offset = placed(hypnogram, series.start, file.seconds) if hypnogram else (None, 0.0)
    seen = _observations(observations, marks, series.start, file.seconds, doubts.append)
    summary = Summary(file.info, thresholds, model, seen)
    processor = SplitProcessor(
        *file.info.rates,
        start=series.start,
        night=series.night,
        passband=file.info.passband,
        thresholds=thresholds,
        model=model,
    )
    processor.observations = seen
    passes, usable, idos, pulse = Passes(file, overrides), array("b"), array("f"), array("f")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with (
            table(folder / "seconds.csv", _SECOND_COLUMNS, plain=True) as write_seconds,
            table(folder / "beats.csv", ["t"], plain=True) as write_beats,
            closing(passes.outputs(processor, marks)) as outputs,
        ):
            for output in outputs:
                write_seconds(map(attrgetter(*_SECOND_COLUMNS), output.readings))
                write_beats([t] for t in output.beats)
                summary.add(output)
                each_output(output)
                series.add(output.epochs)
                series.add_readings(output.readings)
                usable.extend((reading.quality or 0) >= USABLE for reading in output.readings)
                idos.extend(math.nan if r.idos is None else r.idos for r in output.readings)
                pulse.extend(regular_rate(r.hr, r.hrv_reason) for r in output.readings)
                if progress and output.readings:
                    progress(output.readings[-1].t / file.seconds)
            scored = with_yasa.stage(for_yasa, series) if by_yasa else hypnogram or series.live()

        with table(folder / "epochs.csv", [*_EPOCH_COLUMNS, "cdsa", "rem", "stage"]) as write:
            write(map(_epoch_row, series.epochs, stages_in_words(scored, series, offset)))
        result = summary.as_dict()
        result["warnings"] += rate_doubts(file) + about_the_scoring(
            scored, offset, series.start, file.seconds
        )
        result["warnings"] += [f"the observations: {doubt}" for doubt in dict.fromkeys(doubts)]
        if by_yasa and for_yasa.info.eeg:
            result["yasa_eeg"] = for_yasa.info.eeg.derivation
        result["warnings"] += about_models(marks, model)
        add_presses(series, seen)
        details, sides = passes.of_samples
        if details:
            details.add_readings(usable, pulse, idos)
        result["night"] = night = settled(
            whole_night(series, scored, offset, reported_latency_min, details, sides)
        )
        with table(folder / "events.csv", Transient._fields) as write_events:
            write_events(series.transients)
        write_bouts(folder, scored)
        with replacing(folder / "summary.json") as out:
            out.write(json.dumps(result, indent=2, ensure_ascii=False, allow_nan=False) + "\n")
        if title is not None:
            used = signals_in_words(result["eeg"], result["ecg"]) + "."
            used += f" YASA staged {result['yasa_eeg']}." if by_yasa else ""
            used += f" Model: {model.label}."
            notes = [used, *(f"Warning: {warning}." for warning in result["warnings"])]
            whole = Span(series, None, None if scored.origin == "live" else scored, offset)
            write_reports(folder, whole, title, notes, night, details, sides)
    finally:
        with suppress(OSError):
            folder.rmdir()  # succeeds only if a failure left it empty
    return result, series.transients


def _epoch_row(epoch: Epoch, stage: str | None) -> list[object]:
    colours = "".join(_CDSA_LETTERS[level] for level in epoch.cdsa or ())
    return [*attrgetter(*_EPOCH_COLUMNS)(epoch), colours, epoch.rem, stage]


def _observations(
    given: Sequence[Observation] | str | PathLike[str] | None,
    marks: ExportMarks,
    start: datetime | None,
    seconds: float,
    warn: Callable[[str], object],
) -> Sequence[Observation]:
    if given is None:
        return [Observation(*mark) for mark in marks.observations]
    if not isinstance(given, str | PathLike):
        return given
    try:
        return read_observations(Path(given), start, seconds, warn)
    except ValueError as error:
        raise ValueError(f"{given}: {error}") from None
