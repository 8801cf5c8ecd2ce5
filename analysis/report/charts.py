"""The geometry of the report's charts over time. The template draws it.

A chart is `WIDTH` units wide and is stretched to the page, while its heights are in pixels. So its
labels keep their size on a phone.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...dsp.eeg.cdsa import BINS
from ...dsp.readings import EPOCH_SECONDS
from ...dsp.timeline import runs_of
from ..epoch_series import EpochSeries
from ..scoring.hypnogram import UNSCORED, Stages
from .images import CDSA_COLOURS, POWER_COLOURS, png
from .span import Span

WIDTH = 1000
_TOP_HZ, _MAX_COLUMNS = 30, 2000
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 4320, 10080, 14400)
_ROWS = {"W": "Wake", "R": "REM", "N1": "N1", "N2": "N2", "N3": "N3", "S": "Atyp."}
_LIVE_ROWS = {"W": "Awake", "S": "Asleep", "N3": "Deep"}
_ROW_HEIGHT = 14

Panel = dict[str, Any]
"""`shapes` has an SVG path for each CSS class. `labels` are the scale's, each with its height."""


def state_panels(span: Span) -> list[Panel]:
    series, found = span.part, []
    if span.scoring:
        scored, offset = span.stages
        title = "Scored" if scored.origin == "person" else "YASA"
        found.append(_hypnogram(title, scored.at(series.middles - offset), _ROWS, "S"))
    return [*found, _hypnogram("Live state", series.live().stages, _LIVE_ROWS, "")]


def signal_panels(span: Span) -> list[Panel]:
    series, found = span.part, []
    if any(spectrum is not None for spectrum in series.spectra):
        idos = np.where(series.live().stages != UNSCORED, series.values("idos_clean"), np.nan)
        found += [
            line("IDOS|low in deep sleep", idos, 80, (3, 0.0002), [1, 0.1, 0.01, 0.001], np.log),
            _spectrogram(series),
            _cdsa(series),
        ]
    if np.isfinite(rate := series.values("hr")).any():
        found += [
            line_in_tens("Heart rate|per minute", rate),
            line("LF/HF", series.values("lf_hf"), 48, (30, 0.03), [10, 1, 0.1], np.log),
        ]
    if np.isfinite(quality := series.values("quality")).any():
        found.append(line("EEG quality", quality, 28, (120, -20), [100, 0]))
    for kind in ("spindle", "arousal"):
        if times := [span.first + each.t for each in series.transients if each.kind == kind]:
            found.append(strip(f"{kind.capitalize()}s", {"fine": marks(span, times)}))
    return found


def ticks(span: Span) -> list[tuple[float, str]]:
    stay, found = span.stay, []
    minutes = next((m for m in _TICK_MINUTES if span.seconds / 60 / m <= 9), _TICK_MINUTES[-1])
    first_minute = span.first + (
        -start.second % 60 if (start := stay.wall_clock(span.first)) else 0
    )
    for t in range(first_minute, span.last + 1, 60):
        wall = stay.wall_clock(t)
        minute = wall.toordinal() * 1440 + 60 * wall.hour + wall.minute if wall else t // 60
        if minute % minutes == 0:
            label = f"{wall:%H:%M}" if wall else f"+{minute // 60}:{minute % 60:02}"
            if wall and minute % 1440 == 0 and minutes > 120:
                label = stay.day_in_words(wall.date()).removesuffix(f" {wall.year}")
            found.append((x_of(span, t), label))
    return found


def x_of(span: Span, t: float) -> float:
    return round(WIDTH * min(1, max(0, (t - span.first) / span.seconds)), 1)


def marks(span: Span, times: Iterable[float]) -> str:
    return "".join(f"M{x} 1v10" for x in sorted({x_of(span, t) for t in times}))


def strip(title: str, shapes: dict[str, str]) -> Panel:
    return {"title": title, "height": 12, "shapes": shapes}


def _boxes(present: NDArray[np.bool_], y: float, height: float) -> str:
    step = WIDTH / len(present)
    return "".join(
        f"M{first * step:.2f} {y}v{height}H{last * step:.2f}V{y}z"
        for first, last in runs_of(present)
        if present[first]
    )


def _hypnogram(title: str, stages: Stages, rows: dict[str, str], optional: str) -> Panel:
    """The `optional` stage gets its row only if it occurs."""
    rows = {stage: label for stage, label in rows.items() if stage != optional or stage in stages}
    top = {stage: _ROW_HEIGHT * at for at, stage in enumerate(rows)}
    height = _ROW_HEIGHT * len(rows)
    return {
        "title": title,
        "height": height,
        "labels": [(top[stage] + _ROW_HEIGHT / 2, label) for stage, label in rows.items()],
        "shapes": {
            "gap": _boxes(stages == UNSCORED, 0, height),
            **{stage: _boxes(stages == stage, y + 2, _ROW_HEIGHT - 4) for stage, y in top.items()},
        },
    }


def line(
    title: str,
    values: NDArray[np.float64],
    height: int,
    limits: tuple[float, float],
    levels: list[float],
    scale: Callable[[Any], Any] = np.positive,
) -> Panel:
    top, bottom = map(scale, limits)

    def y(value: NDArray[np.float64] | float) -> NDArray[np.float64]:
        return height * (top - scale(np.clip(value, limits[1], limits[0]))) / (top - bottom)

    values = _averaged(values[:, None])[:, 0]
    step, heights, present = WIDTH / len(values), y(values).tolist(), np.isfinite(values)
    path = "".join(
        f"M{first * step:.1f} {heights[first]:.1f}"
        + "".join(f"L{(at + 1) * step:.1f} {heights[at]:.1f}" for at in range(first, last))
        for first, last in runs_of(present)
        if present[first]
    )
    return {
        "title": title,
        "height": height,
        "labels": [(float(y(level)), f"{level:g}") for level in levels],
        "shapes": {"gap": _boxes(~present, 0, height), "line": path},
    }


def line_in_tens(title: str, values: NDArray[np.float64], percentile: float = 99.5) -> Panel:
    low, high = np.nanpercentile(values, [0.5, percentile])
    low, high = 10 * np.floor(low / 10), 10 * np.floor(high / 10) + 10
    margin = 0.15 * (high - low)
    return line(title, values, 50, (high + margin, low - margin), [high, low])


def _spectrogram(series: EpochSeries) -> Panel:
    power = _columns(series.spectra, round(2 * _TOP_HZ))
    # A lead that is off must not set the colours.
    usable = _averaged(series.values("usable_s")[:, None])[:, 0] >= EPOCH_SECONDS / 2
    typical = power[usable] if np.isfinite(power[usable]).any() else power
    low, high = 5 * np.round(np.nanpercentile(typical, [3, 99.5]) / 5)
    share = np.clip((power - low) / max(5, high - low), 0, 1)
    height = 110
    return {
        "title": "Spectrum|dB µV²/Hz",
        "height": height,
        "image": png(share, POWER_COLOURS),
        "scale": png(np.linspace(0, 1, 64)[:, None], POWER_COLOURS),
        "scale_labels": (f"{low + 0:.0f}", f"{high:.0f}"),
        "labels": [(height * (1 - (hz - 0.25) / _TOP_HZ), f"{hz} Hz") for hz in (2, 10, 20, 28)],
    }


def _cdsa(series: EpochSeries) -> Panel:
    levels = _columns([epoch.cdsa for epoch in series.epochs], BINS)
    return {
        "title": "CDSA",
        "note": "In the CDSA, yellow, blue and red are over 10, 30 and 60% of the epoch's voltage.",
        "height": 56,
        "image": png(np.floor(levels + 0.5) / 3, CDSA_COLOURS),
        "labels": [(56 * (1 - hz / 30), f"{hz} Hz") for hz in (4, 14, 26)],
    }


def _columns(rows: Sequence[ArrayLike | None], bins: int) -> NDArray[np.float64]:
    """The first bins of each epoch."""
    values = np.full((len(rows), bins), np.nan, np.float32)
    for at, row in enumerate(rows):
        if row is not None:
            values[at] = np.asarray(row)[:bins]
    return _averaged(values)


def _averaged(values: NDArray[np.floating]) -> NDArray[np.float64]:
    """Where there are more rows than a page has columns."""
    starts = np.unique(np.linspace(0, len(values), _MAX_COLUMNS, endpoint=False).astype(int))
    counts = np.add.reduceat(np.isfinite(values), starts, dtype=int)
    return np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts, counts, np.nan)


def survival_curve(curve: list[list[float]], fit: dict[str, Any]) -> Panel:
    """In a box of 170 by 90."""
    longest = curve[-1][0]
    steps = "M0 0" + "".join(
        f"H{170 * m / longest:.1f}V{90 * (1 - share):.1f}" for m, share in curve
    )
    fitted = ""
    if fit["shape"]:
        x = np.linspace(0, 1, 60)
        share = np.exp(
            -(
                np.minimum(x * longest / fit["scale_min"], 1e30 ** (1 / max(1, fit["shape"])))
                ** fit["shape"]
            )
        )
        fitted = "M" + "L".join(
            f"{170 * a:.1f} {90 * (1 - b):.1f}" for a, b in zip(x, share, strict=True)
        )
    return {"steps": steps, "fitted": fitted, "longest": longest, "bouts": fit["bouts"]}
