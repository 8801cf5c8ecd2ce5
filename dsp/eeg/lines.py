"""Removing the narrow lines that railways, pumps and folded mains put into the EEG.

Each line gets a notch that follows its frequency. All electrodes get the same notches, so that
their difference stays true.
"""

import numpy as np

from ..core.arrays import Floats, Record, copy, kernel, new_record, total
from ..core.design import hann
from ..core.spectra import BIN_HZ
from .line_spectrum import (
    BINS,
    BRAIN_RHYTHMS_END_HZ,
    END_BIN,
    FIRST_BIN,
    FRAME_SECONDS,
    add_frame,
    beside,
    error_hz,
    is_test_signal,
    new_spectrum,
    next_line,
    peak_hz,
    transform,
)

_MAX_LINES = 16
_SAME_LINE_HZ = 0.35
_SECONDS_PER_SIGHTING, _MAX_SECONDS = 12, 600
"""A notch outlasts its line, since a machine that has stopped often starts again."""
_MIN_WIDTH_HZ, _MAX_WIDTH_HZ, _MAX_WIDTH_AMONG_RHYTHMS_HZ = 0.15, 2.0, 0.5
_WIDTH_HZ_AT_HEIGHT_1 = 0.08
_WIDENING, _NARROWING = 1.5, 0.98
_FOLLOWING = 0.5
"""The share of a frequency's error that one frame corrects."""
_HARMFUL_HEIGHT, _HARMLESS_FROM_HZ = 8, 48

Lines = tuple[Record, Record, Floats, Floats]
"""The notches, the spectra of both electrodes and their difference, the taper, and the last frame
of both electrodes before the notches and of the derivation after them."""


def new_lines(rate: int) -> Lines:
    # A notch is in use while it has `seconds_left`. Its `delays` are by lead and section.
    notch = new_record(
        hz=0.0,
        first_hz=0.0,
        evolving=False,
        width_hz=0.0,
        height=0.0,
        background=0.0,
        seen_in=0,
        seconds_left=0,
        delays=np.zeros((2, 2, 4)),
    )
    taper = hann(FRAME_SECONDS * rate)
    taper *= np.sqrt(2 / (rate * np.sum(taper**2)))
    frames = np.full((3, len(taper)), np.nan)
    return notch.repeat(_MAX_LINES), new_spectrum().repeat(3), taper, frames


@kernel
def remove_lines(lines: Lines, leads: Floats, before: int, limits: Record, out: Record) -> None:
    """Clean the samples, by lead and second, in place. So many seconds came `before` them.

    For each second, `out` gets `line_hz` and `newly_removed`, which clean.py describes.
    """
    notches, spectra, taper, frames = lines
    count, rate = len(leads), leads.shape[2]
    views, cleaned = spectra[: 2 * count - 1], frames[2]
    for row in range(leads.shape[1]):
        place, s = (before + row) % FRAME_SECONDS, out[row]
        s.newly_removed, s.line_hz = False, 0.0
        for lead in range(count):
            copy(leads[lead, row], frames[lead, place * rate :])
        if place == FRAME_SECONDS - 1:
            _add_frames(views, frames, taper)
            _follow(notches, views, limits)
            s.newly_removed = _find(notches, views, rate, limits)
            s.line_hz = _without_notch_hz(notches, views[-1], rate, limits)
        harmful = False
        for n in range(len(notches)):
            notch = notches[n]
            notch.seconds_left = max(0, notch.seconds_left - 1)
            harmful |= _could_harm(notch)
            for lead in range(count if notch.seconds_left and not notch.evolving else 0):
                _filter(leads[lead, row], notch.hz, notch.width_hz, notch.delays[lead])
        first, second, newest = leads[0, row], leads[-1, row], cleaned[rate:]
        copy(newest, cleaned)
        for i in range(rate):
            newest[i] = first[i] - second[i] if count == 2 else first[i]
        if harmful:
            s.line_hz = _leak_hz(notches, views[-1], cleaned, taper, limits) or s.line_hz


@kernel
def _add_frames(views: Record, frames: Floats, taper: Floats) -> None:
    first = transform(frames[0], taper)
    add_frame(views[0], first)
    if len(views) > 1:
        second = transform(frames[1], taper)
        add_frame(views[1], second)
        for k in range(BINS):
            first[k] -= second[k]
        add_frame(views[2], first)


@kernel
def _follow(notches: Record, views: Record, limits: Record) -> None:
    """Move each notch with its line, and let it narrow to what the line's height needs."""
    for n in range(len(notches)):
        notch = notches[n]
        if not notch.seconds_left:
            continue
        view, k = views[notch.seen_in], round(notch.hz / BIN_HZ)
        if view.unbroken > 1 and view.size[k] > 2 * notch.background:
            hz = notch.hz + _FOLLOWING * error_hz(view, notch.hz)
            notch.hz = min(max(hz, (FIRST_BIN - 1) * BIN_HZ), END_BIN * BIN_HZ - BIN_HZ)
        # A seizure changes its frequency. The notch goes on following it, so that no other starts.
        moved = abs(notch.hz - notch.first_hz) > limits.line_drift_hz
        notch.evolving |= moved and notch.hz < BRAIN_RHYTHMS_END_HZ
        needed = max(_MIN_WIDTH_HZ, _WIDTH_HZ_AT_HEIGHT_1 * np.sqrt(notch.height))
        most = _MAX_WIDTH_AMONG_RHYTHMS_HZ if notch.hz < BRAIN_RHYTHMS_END_HZ else _MAX_WIDTH_HZ
        notch.width_hz = min(most, max(needed, _NARROWING * notch.width_hz))
        notch.height *= _NARROWING


@kernel
def _find(notches: Record, views: Record, rate: int, limits: Record) -> bool:
    """Give each line a notch. Returns whether one is new among the rhythms of the brain."""
    new = False
    if is_test_signal(views[-1]):  # it must stay, to be recognised
        for n in range(len(notches)):
            notches[n].seconds_left = 0
        return new
    for v in range(len(views)):
        view, k = views[v], FIRST_BIN - 1
        while True:
            k, background = next_line(view, k + 1, limits)
            if not 0 < k < rate:
                break
            hz, height = peak_hz(view.mean_size[:], k), view.mean_size[k] / background
            notch = notches[_place_for(notches, hz)]
            if not notch.seconds_left or abs(notch.hz - hz) >= _SAME_LINE_HZ:
                if notch.seconds_left and 2 * notch.height > height:
                    continue
                _start(notch, hz + error_hz(view, hz))
                new |= hz < BRAIN_RHYTHMS_END_HZ
            if height > notch.height:
                notch.height, notch.background, notch.seen_in = height, background, v
            notch.seconds_left = min(notch.seconds_left + _SECONDS_PER_SIGHTING, _MAX_SECONDS)
    return new


@kernel
def _start(notch: Record, hz: float) -> None:
    notch.hz, notch.width_hz, notch.height, notch.seconds_left = hz, 2 * _MIN_WIDTH_HZ, 0.0, 0
    notch.first_hz, notch.evolving = hz, False
    notch.delays[0, 0, 0] = notch.delays[1, 0, 0] = np.nan


@kernel
def _place_for(notches: Record, hz: float) -> int:
    """The notch that has this line already, or else a free one, or else that of the lowest line."""
    place, lowest = 0, np.inf
    for n in range(len(notches)):
        notch = notches[n]
        if notch.seconds_left and abs(notch.hz - hz) < _SAME_LINE_HZ:
            return n
        height = notch.height if notch.seconds_left else 0.0
        if height < lowest:
            place, lowest = n, height
    return place


@kernel
def _filter(samples: Floats, hz: float, width_hz: float, delays: Floats) -> None:
    """Subtract a narrow band-pass twice. Once would let through a line that is slightly off."""
    rate = len(samples)
    gain = 1 - 1 / (1 + np.tan(np.pi * width_hz / rate))
    a1, a2 = 2 * (1 - gain) * np.cos(2 * np.pi * hz / rate), 2 * gain - 1
    if np.isnan(delays[0, 0]):  # the notch is new, or a second was missing
        for k in range(2):
            delays[k, 0], delays[k, 1], delays[k, 2], delays[k, 3] = samples[0], samples[0], 0, 0
    x1, x2, p1, p2 = delays[0, 0], delays[0, 1], delays[0, 2], delays[0, 3]
    y1, y2, q1, q2 = delays[1, 0], delays[1, 1], delays[1, 2], delays[1, 3]
    for i in range(rate):
        x = samples[i]
        p1, p2 = gain * (x - x2) + a2 * p2 + a1 * p1, p1
        y = x - p1
        q1, q2 = gain * (y - y2) + a2 * q2 + a1 * q1, q1
        samples[i], x1, x2, y1, y2 = y - q1, x, x1, y, y1
    delays[0, 0], delays[0, 1], delays[0, 2], delays[0, 3] = x1, x2, p1, p2
    delays[1, 0], delays[1, 1], delays[1, 2], delays[1, 3] = y1, y2, q1, q2


@kernel
def _could_harm(notch: Record) -> bool:
    """Among the brain's rhythms, what leaks past a notch cannot be told from alpha or a spindle."""
    in_range = BRAIN_RHYTHMS_END_HZ <= notch.hz < _HARMLESS_FROM_HZ
    return notch.seconds_left > 0 and notch.height > _HARMFUL_HEIGHT and in_range


@kernel
def _background(sizes: Floats, view: Record, k: int) -> float:
    """Beside bin `k` of one frame, which may be low by chance, so the mean spectrum counts too."""
    peaks, floor = beside(sizes, k)
    return max(peaks, floor, beside(view.mean_size[:], k)[1])


@kernel
def _without_notch_hz(notches: Record, view: Record, rate: int, limits: Record) -> float:
    """A high line in the newest frame that has only just begun, or for which no notch is left."""
    sizes, end = view.size[:], min(rate - 1, round(_HARMLESS_FROM_HZ / BIN_HZ))
    if not view.unbroken or view.like_test_signal:
        return 0.0
    first = round(BRAIN_RHYTHMS_END_HZ / BIN_HZ)
    least = limits.sudden_line_height * total(sizes[first:end]) / (end - first)
    for k in range(first, end):
        is_peak = sizes[k] > least and sizes[k - 1] <= sizes[k] > sizes[k + 1]
        if is_peak and sizes[k] > limits.sudden_line_height * _background(sizes, view, k):
            hz, has_notch = peak_hz(sizes, k), False
            for n in range(len(notches)):
                has_notch |= notches[n].seconds_left > 0 and abs(notches[n].hz - hz) < 1
            if not has_notch:
                return hz
    return 0.0


@kernel
def _leak_hz(
    notches: Record, view: Record, cleaned: Floats, taper: Floats, limits: Record
) -> float:
    """Widen the notches that their lines leak past. Returns the worst one's frequency, or zero."""
    frame, sizes = transform(cleaned, taper), np.empty(BINS)
    for k in range(BINS):
        sizes[k] = np.sqrt(frame[k].real ** 2 + frame[k].imag ** 2)
    worst, worst_hz = 0.0, 0.0
    for n in range(len(notches)):
        notch = notches[n]
        if _could_harm(notch):
            k, leak = round(notch.hz / BIN_HZ), 0.0
            for near in range(k - 2, k + 3):
                leak = max(leak, sizes[near])
            if leak > limits.leak_height * _background(sizes, view, k):
                notch.width_hz = min(_MAX_WIDTH_HZ, _WIDENING * notch.width_hz)
                if leak > worst:
                    worst, worst_hz = leak, notch.hz
    return worst_hz
