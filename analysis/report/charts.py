"""The geometry of the report's charts. The template draws it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...dsp.eeg.cdsa import BINS
from ...dsp.readings import EPOCH_SECONDS
from ..epoch_series import EpochSeries
from ..scoring.hypnogram import UNSCORED, Hypnogram, runs
from .images import CDSA_COLOURS, POWER_COLOURS, png

WIDTH = 620
_TOP_HZ, _MAX_COLUMNS = 30, 2000
_TICK_MINUTES = (1, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 4320, 14400)
_ROWS = {"W": "Wake", "R": "REM", "N1": "N1", "N2": "N2", "N3": "N3"}
_LIVE_ROWS = {"W": "Awake", "S": "Asleep", "N3": "Deep"}

Panel = dict[str, Any]


def panels(series: EpochSeries, scored: Hypnogram, offset: float) -> list[Panel]:
    """From top to bottom, on one time axis."""
    found = [_hypnogram(series, scored, offset)]
    if scored.origin != "live":
        found.append(_hypnogram(series, series.live(), 0))
    known = series.live().stages != UNSCORED
    idos = np.where(known, series.values("idos_clean"), np.nan)
    if any(spectrum is not None for spectrum in series.spectra):
        found += [
            _spectrogram(series),
            _cdsa(series),
            _line("IDOS", idos, 80, (3, 0.0002), [1, 0.1, 0.01, 0.001]),
        ]
    if np.isfinite(rate := series.values("hr")).any():
        low, high = np.nanpercentile(rate, [0.5, 99.5])
        low, high = 10 * np.floor(low / 10), 10 * np.floor(high / 10) + 10
        margin = 0.12 * (high - low)
        limits = high + margin, low - margin
        found += [
            _line("Heart rate|per minute", rate, 50, limits, [high, low], lambda x: x),
            _line("LF/HF", series.values("lf_hf"), 44, (20, 0.05), [10, 1, 0.1]),
        ]
    if np.isfinite(quality := series.values("quality")).any():
        found.append(_line("EEG quality", quality, 24, (120, -20), [100, 0], lambda x: x))
    for kind in ("spindle", "arousal"):
        if times := [each.t for each in series.transients if each.kind == kind]:
            columns = np.unique(np.round(2 * WIDTH * np.array(times) / series.seconds)) / 2
            bars = [(min(x, WIDTH - 0.4), 1, 0.4, "N3") for x in columns.tolist()]
            found.append(
                {"title": f"{kind.capitalize()}s", "height": 10, "bars": bars, "labels": []}
            )
    if series.events:
        marks = [
            (min(WIDTH, WIDTH * t / series.seconds), kind[:1].upper()) for t, kind in series.events
        ]
        found.append({"title": "Events", "height": 14, "marks": marks, "labels": []})
    return found


def ticks(series: EpochSeries) -> list[tuple[float, str]]:
    minutes = next((m for m in _TICK_MINUTES if series.seconds / 60 / m <= 9), _TICK_MINUTES[-1])
    found = []
    for t in range(0, series.seconds + 1, 60):
        wall = series.wall_clock(t)
        minute = wall.toordinal() * 1440 + 60 * wall.hour + wall.minute if wall else t // 60
        if minute % minutes == 0:
            label = f"{wall:%H:%M}" if wall else f"+{minute // 60}:{minute % 60:02}"
            if wall and minute % 1440 == 0 and minutes > 120:
                label = series.day_in_words(wall.date()).removesuffix(f" {wall.year}")
            found.append((WIDTH * (t - (wall.second if wall else 0)) / series.seconds, label))
    return found


def _hypnogram(series: EpochSeries, scored: Hypnogram, offset: float) -> Panel:
    rows = _LIVE_ROWS if scored.origin == "live" else _ROWS
    level = {stage: 6 + 12 * at for at, stage in enumerate(rows)}
    scale = WIDTH * EPOCH_SECONDS / series.seconds
    found = [
        (stage, first * scale, max(0.3, n * scale))
        for stage, first, n in runs(scored.at(series.middles - offset))
    ]
    return {
        "title": {"person": "Scored", "yasa": "YASA", "live": "Live state"}[scored.origin],
        "height": 12 * len(rows),
        "labels": [(level[stage], label) for stage, label in rows.items()],
        "bars": [
            (x, level[stage] - 4, width, stage) for stage, x, width in found if stage in level
        ],
        "gaps": [(x, width) for stage, x, width in found if stage == UNSCORED],
    }


def _line(
    title: str,
    values: NDArray[np.float64],
    height: int,
    limits: tuple[float, float],
    levels: list[float],
    scale: Callable[[Any], Any] = np.log,
) -> Panel:
    top, bottom = map(scale, limits)

    def y(value: NDArray[np.float64] | float) -> NDArray[np.float64]:
        return height * np.clip((top - scale(np.maximum(value, 1e-12))) / (top - bottom), 0, 1)

    step, heights = WIDTH / len(values), y(values).tolist()
    stretches = runs(np.isfinite(values).tolist())
    path = "".join(
        f"M{first * step:.1f} {heights[first]:.1f}"
        + "".join(f"L{(at + 1) * step:.2f} {heights[at]:.1f}" for at in range(first, first + n))
        for present, first, n in stretches
        if present
    )
    return {
        "title": title,
        "height": height,
        "path": path,
        "labels": [(float(y(level)), f"{level:g}") for level in levels],
        "gaps": [(first * step, n * step) for present, first, n in stretches if not present],
    }


def _spectrogram(series: EpochSeries) -> Panel:
    power = _columns(series.spectra, round(2 * _TOP_HZ))
    low, high = 5 * np.round(np.nanpercentile(power, [3, 99.5]) / 5)
    share = np.clip((power - low) / max(5, high - low), 0, 1)
    height = 110
    return {
        "title": "Spectrum|dB µV²/Hz",
        "height": height,
        "image": png(share, POWER_COLOURS),
        "scale": png(np.linspace(0, 1, 64)[None], POWER_COLOURS),
        "scale_labels": (f"{high:.0f}", f"{low + 0:.0f}"),
        "labels": [(height * (1 - (hz - 0.25) / _TOP_HZ), f"{hz} Hz") for hz in (2, 10, 20, 29)],
    }


def _cdsa(series: EpochSeries) -> Panel:
    levels = _columns([epoch.cdsa for epoch in series.epochs], BINS)
    return {
        "title": "CDSA",
        "height": 56,
        "image": png(np.floor(levels + 0.5) / 3, CDSA_COLOURS),
        "labels": [(56 * (1 - hz / 30), f"{hz} Hz") for hz in (4, 14, 26)],
    }


def _columns(rows: Sequence[ArrayLike | None], bins: int) -> NDArray[np.float64]:
    """The first bins of each epoch, averaged where there are more epochs than a page can show."""
    values = np.full((len(rows), bins), np.nan, np.float32)
    for at, row in enumerate(rows):
        if row is not None:
            values[at] = np.asarray(row)[:bins]
    starts = np.unique(np.linspace(0, len(rows), _MAX_COLUMNS, endpoint=False).astype(int))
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
