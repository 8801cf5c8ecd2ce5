"""An XDF file, as LabRecorder writes it. pyxdf reads it, and applies its clock offsets."""

import hashlib
import logging
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyxdf

from .channels.derivation import MAX_RATE, Overrides, select
from .channels.labels import EARS, parse_label
from .channels.lsl_labels import label_and_unit
from .core.events import channels_of
from .core.recorded import InMemory
from .core.source import Channel, Samples, SourceError
from .core.stamps import StampedLosses

_MAX_MEGABYTES = 2048
_KEPT_SITES = {"C3", "C4", "CZ", *EARS}
"""For the comparison of left and right, and for YASA."""
_USUAL_RATE_ERROR, _MAX_RATE_ERROR = 0.002, 0.05
_EDGE_SECONDS = 0.02
"""A second stream may lack a sample at either end."""
_MAX_SAMPLES = 500_000_000
"""Of one channel with its gaps filled."""


class _Stream(NamedTuple):
    name: str
    channels: list[Channel]
    values: Any
    """A column for each channel."""
    stamps: Samples


class _Timing(NamedTuple):
    indices: np.ndarray
    """Each sample's place, once the lost ones are counted."""
    zero: float
    period: float


def read_xdf(path: Path, overrides: Overrides) -> InMemory:
    """The EEG's samples keep the time. A second stream is laid on them by the time stamps."""
    loaded, header, damaged = _load(path)
    streams = _numeric_streams(loaded)
    channels = [channel for stream in streams for channel in stream.channels]
    chosen = select(channels, overrides)
    used = [c for each in (chosen.eeg, chosen.ecg, *chosen.kept) if each for c in each.channels]
    main = next(stream for stream in streams if used[0] in stream.channels)
    namesakes = [s.name for s in streams if any(c.label == used[0].label for c in s.channels)]
    if len(namesakes) > 1 and "#" not in (overrides.eeg or ""):
        raise SourceError(
            f"the streams {' and '.join(map(repr, namesakes))} both have {used[0].label!r}, and "
            f"may be two people's. Choose by number, as with --eeg '#{used[0].number}'"
        )
    timings = {id(s): _timing(s) for s in streams if s is main or set(used) & set(s.channels)}
    clock = timings[id(main)]
    rows = [
        _on_clock(stream, column, timings[id(stream)], clock, main.channels[0].rate)
        if channel in used or (stream is main and parse_label(channel.label).site in _KEPT_SITES)
        else np.empty(0)
        for stream in streams
        for column, channel in enumerate(stream.channels)
    ]
    recording = InMemory(channels, rows, overrides, _start(header))
    warnings = ["the file is damaged or cut off, and was read as far as possible"] * damaged
    for name, signal in (("EEG", chosen.eeg), ("ECG", chosen.ecg)):
        each = signal.channels if signal else ()
        if lost := max((np.isnan(rows[c.number - 1]).sum() / c.rate for c in each), default=0):
            warnings += [f"the {name} has gaps, {lost:.6g} s in all"] * bool(lost > _EDGE_SECONDS)
    stated = main.channels[0].rate
    mismatch = f"the stream {main.name!r} states {stated:g} Hz, but has {1 / clock.period:.4g}"
    if (error := abs(clock.period * stated - 1)) > _MAX_RATE_ERROR:
        raise SourceError(f"{mismatch}. Every frequency would be wrong")
    if error > _USUAL_RATE_ERROR:
        warnings.append(f"{mismatch}, or has lost samples. Times are off by {error:.1%}")
    recording.info = replace(
        recording.info,
        kind="xdf",
        identity=hashlib.sha256(main.stamps[:1000].tobytes()).hexdigest()[:16],
        warnings=(*warnings, *recording.info.warnings),
    )
    return recording


def _load(path: Path) -> tuple[list[dict[str, Any]], dict[str, Any], bool]:
    class Noting(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            errors.append(record)

    errors: list[logging.LogRecord] = []
    # Its messages hold the file's path, which may carry a name.
    log, noting = logging.getLogger("pyxdf"), Noting(logging.ERROR)
    log.propagate = False
    log.addHandler(noting)
    try:
        if path.stat().st_size > _MAX_MEGABYTES << 20:
            raise SourceError(
                f"it is over {_MAX_MEGABYTES} MB. Convert it to EDF, which is not held in memory"
            )
        with path.open("rb") as file:
            if file.read(4) != b"XDF:":
                raise SourceError("it is not an XDF file")
        return *pyxdf.load_xdf(str(path), dejitter_timestamps=False), bool(errors)
    except SourceError:
        raise
    except OSError as error:
        raise SourceError(f"it cannot be read: {error.strerror}. Check the path") from None
    except Exception:  # pyxdf raises whatever a damaged file leads to
        raise SourceError("it is a damaged XDF file") from None
    finally:
        log.removeHandler(noting)


def _child(node: object, *names: str) -> Any:  # noqa: ANN401 - pyxdf's tree has no types
    for name in names:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node


def _numeric_streams(loaded: list[dict[str, Any]]) -> list[_Stream]:
    streams, first = [], 1
    for stream in loaded:
        info, values = stream["info"], stream["time_series"]
        rate = float(_child(info, "nominal_srate") or 0)
        if not (0 < rate <= MAX_RATE and isinstance(values, np.ndarray) and len(values) > 1):
            continue
        count = values.shape[1]
        nodes = [*(_child(info, "desc", "channels") or {}).get("channel", []), *[None] * count]
        described = [
            label_and_unit(
                lambda name, n=node: _child(n, name) or "",
                _child(info, "type") or "",
                count,
                number,
            )
            for number, node in enumerate(nodes[:count], first)
        ]
        labels, units = zip(*described, strict=True)
        channels = channels_of(labels, units, rate, None, first)
        streams.append(_Stream(_child(info, "name") or "", channels, values, stream["time_stamps"]))
        first += count
    if not streams:
        raise SourceError("it has no stream with regular numeric samples")
    return streams


def _timing(stream: _Stream) -> _Timing:
    rate, stamps = stream.channels[0].rate, np.asarray(stream.stamps, np.float64)
    losses, step = StampedLosses(rate), max(1, round(rate))
    lost, at = np.zeros(len(stamps), np.int64), 0
    # A second at a time, as from a device. The empty feeds at the end release what is held.
    for first in range(0, len(stamps) + 3 * step, step):
        part = stamps[first : first + step]
        for count, run in losses.feed(part[None], part, first / rate):
            lost[at] += count
            at += run.shape[1]
    indices = np.arange(len(stamps)) + np.cumsum(lost)
    if indices[-1] > _MAX_SAMPLES:
        raise SourceError(f"the time stamps of the stream {stream.name!r} span too long a time")
    sparse = slice(None, None, 1 + len(stamps) // 100_000)
    period, zero = np.polyfit(indices[sparse], np.nan_to_num(stamps[sparse]), 1)
    return _Timing(indices, float(zero), float(period))


def _on_clock(
    stream: _Stream, column: int, own: _Timing, clock: _Timing, clock_rate: float
) -> Samples:
    row = np.full(own.indices[-1] + 1, np.nan, np.result_type(stream.values.dtype, np.float32))
    row[own.indices] = stream.values[:, column]
    if own is clock:
        return row
    rate = stream.channels[0].rate
    seconds = np.arange(round((clock.indices[-1] + 1) / clock_rate * rate)) / rate
    places = (clock.zero + seconds * clock_rate * clock.period - own.zero) / own.period
    return np.interp(places, np.arange(len(row)), row, left=np.nan, right=np.nan)


def _start(header: dict[str, Any]) -> datetime | None:
    """On the recording computer's clock, as EDF has it."""
    with suppress(ValueError, TypeError, AttributeError):
        return datetime.fromisoformat(_child(header["info"], "datetime")).replace(tzinfo=None)
    return None
