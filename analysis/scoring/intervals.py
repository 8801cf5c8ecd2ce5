"""Every kind of scoring is read as intervals. Only here do they become a hypnogram's epochs."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ...hardware.channels.labels import words
from .hypnogram import (
    ATYPICAL_SLEEP,
    COUNTS_AS,
    DAY_SECONDS,
    MAX_DAYS,
    MOVEMENT,
    NREM,
    UNSCORED,
    Hypnogram,
    Stages,
)

_AROUSAL = re.compile(r"AROUSAL|MICROEVEIL|MICRODESPERTAR")
_RERA = re.compile(r"EFFORTRELATED|LIEAUNEFFORT")
"""A breathing event. The arousal that ends it is scored by itself."""
_LIGHTS_OFF = re.compile(r"LIGHTS?(OFF|OUT)|LICHTAUS|LUMIERES?ETEINTE")
_LIGHTS_ON = re.compile(r"LIGHTS?ON|LICHTAN|LUMIERES?ALLUMEE")
_END = re.compile(r"^(END|STOP)(OF)?(RECORDING|SCORING|ANALYSIS)?$|^(RECORDING|ANALYSIS)(END|STOP)")
_EPOCH_LENGTHS = (30, 20, 15, 10)
_JITTER_SECONDS = 1.5
_MAX_SLEEP_BOUT_SECONDS = 2 * DAY_SECONDS
_NAMES = np.array(["", UNSCORED, "W", *NREM, "R", *COUNTS_AS], "U2")
"""The first stands for time that the file says nothing about."""


class Interval(NamedTuple):
    onset: float
    duration: float
    """Zero if it is not stated."""
    stage: str | None
    """None for any other event."""
    text: str = ""


def from_intervals(
    intervals: Sequence[Interval],
    zeros: Sequence[datetime | time] = (),
    warnings: Sequence[str] = (),
) -> Hypnogram:
    """`zeros` is the clock time of onset 0; several, if its date can be read in several ways."""
    staged = sorted((each for each in intervals if each.stage), key=lambda each: each.onset)
    if all(each.stage in (UNSCORED, MOVEMENT) for each in staged):
        raise ValueError("it holds no sleep stages. Export the scoring with its stages")
    first, told = staged[0].onset, list(warnings)
    others = [(e.onset - first, "".join(words(e.text))) for e in intervals if not e.stage]

    def onsets(pattern: re.Pattern[str]) -> list[float]:
        return sorted(t for t, text in others if pattern.search(text) and not _RERA.search(text))

    off, on = onsets(_LIGHTS_OFF), onsets(_LIGHTS_ON)
    staged = [each._replace(onset=each.onset - first) for each in staged] if first else staged
    epoch_s = _epoch_length(staged)
    staged, open_ended = _with_lengths(staged, epoch_s or 30, sorted([*on, *onsets(_END)]))
    bouts = _bouts(staged)
    if epoch_s is None and (epoch_s := _epoch_length(bouts)) is None:
        if np.median([each.duration for each in bouts]) < 30:
            raise ValueError(
                "its stages do not come in epochs of 30, 20, 15 or 10 s. If its times are not "
                "seconds, add their unit to the heading, as in duration_min"
            )
        told.append("its stages change within epochs, so each 30 s has its commonest stage")
    stages = _epochs(bouts, epoch_s or 30)
    if missing := int(np.sum(stages == "")):
        told.append(f"{missing} epochs are missing, and count as unscored")
    if atypical := int(np.sum(stages == ATYPICAL_SLEEP)):
        told.append(f"{atypical} epochs are atypical sleep, which counts as sleep with no stage")
    # In a list of events, a stage with an unknown name would just shorten the night.
    edges = 0, len(stages) * (epoch_s or 30)
    for each in (e for e in intervals if not e.stage and e.duration >= min(_EPOCH_LENGTHS)):
        if each.onset + each.duration - first == edges[0] or each.onset - first == edges[1]:
            told.append(f"a row of {each.duration:g} s just outside its stages is no known stage")
    if open_ended:
        told.append("it does not say when its last stage ends")
    starts = [_later(zero, first) for zero in zeros]
    dated = [start for start in starts if isinstance(start, datetime)]
    return Hypnogram(
        stages=np.array([COUNTS_AS.get(each, each or UNSCORED) for each in stages.tolist()], "U2"),
        epoch_s=float(epoch_s or 30),
        start=dated[0].time() if len(dated) > 1 else next(iter(starts), None),
        lights_off_s=off[0] if off else None,
        lights_on_s=on[-1] if on and on[-1] > max([0, *off[:1]]) else None,
        arousals=onsets(_AROUSAL) or None,
        warnings=told,
        offset_s=first if first < MAX_DAYS * DAY_SECONDS else 0.0,
        possible_starts=dated,
        open_ended=open_ended,
        special={at: each for at, each in enumerate(stages.tolist()) if each in COUNTS_AS},
    )


def _epoch_length(staged: Sequence[Interval]) -> int | None:
    steps = np.diff([each.onset for each in staged]).tolist()
    lengths = np.array([x for x in (*steps, *(each.duration for each in staged)) if x > 0])
    for seconds in _EPOCH_LENGTHS:
        errors = np.abs(lengths - seconds * np.rint(lengths / seconds).clip(1))
        if not len(lengths) or np.mean(errors <= 1) > 0.9:
            return seconds
    return None


def _with_lengths(
    staged: list[Interval], epoch_s: int, ends: list[float]
) -> tuple[list[Interval], bool]:
    """Where no lengths are stated, a file lists either every epoch or only the changes.

    The flag says that the end of the last interval is not known.
    """
    steps = np.diff([each.onset for each in staged])
    if any(each.duration for each in staged) or not len(steps):
        return [e if e.duration else e._replace(duration=epoch_s) for e in staged], False
    usual = float(np.median(steps))
    regular = np.abs(steps - usual) <= _JITTER_SECONDS
    repeats = any(a.stage == b.stage for a, b in pairwise(staged))
    if 0 < usual <= 60 and regular.mean() >= (0.7 if repeats else 1):
        return [each._replace(duration=usual) for each in staged], False
    last = next((end - staged[-1].onset for end in ends if end > staged[-1].onset), None)
    lengths = [*steps.tolist(), last or epoch_s]
    filled = [each._replace(duration=x) for each, x in zip(staged, lengths, strict=True)]
    return filled, last is None and staged[-1].stage not in (UNSCORED, MOVEMENT)


def _bouts(staged: list[Interval]) -> list[Interval]:
    """In order, with no overlap, and without the unscored time that pads the end of many files."""
    while staged[-1].stage == UNSCORED:
        staged.pop()
    bouts: list[Interval] = []
    for each in staged:
        end = bouts[-1].onset + bouts[-1].duration if bouts else -np.inf
        if bouts and each.stage == bouts[-1].stage and each.onset <= end + _JITTER_SECONDS:
            longer = max(end, each.onset + each.duration) - bouts[-1].onset
            bouts[-1] = bouts[-1]._replace(duration=longer)
        elif each.onset < end - _JITTER_SECONDS or (bouts and each.onset == bouts[-1].onset):
            raise ValueError(
                f"it has two stages at {each.onset / 60:g} min from its start. Export one scoring"
            )
        else:
            bouts.append(each)
    if bouts[-1].onset + bouts[-1].duration > MAX_DAYS * DAY_SECONDS:
        raise ValueError(f"its stages span more than {MAX_DAYS} days. Check its times")
    if any(b.duration > _MAX_SLEEP_BOUT_SECONDS and b.stage in (*NREM, "R") for b in bouts):
        raise ValueError(
            "one sleep stage lasts for days. If its times are not seconds, add their unit to the "
            "heading, as in duration_ms"
        )
    return bouts


def _epochs(bouts: list[Interval], epoch_s: int) -> Stages:
    """Each epoch has the stage that fills most of it."""
    count = max(1, round((bouts[-1].onset + bouts[-1].duration) / epoch_s))
    seconds, codes = np.zeros(count * epoch_s, np.int8), _NAMES.tolist()
    for bout in bouts:
        seconds[round(bout.onset) : round(bout.onset + bout.duration)] = codes.index(bout.stage)
    by_epoch = seconds.reshape(count, epoch_s)
    return _NAMES[np.argmax([(by_epoch == code).sum(axis=1) for code in range(len(codes))], axis=0)]


def rows_as_intervals(
    stages: Sequence[str], texts: Sequence[str], row_s: float
) -> tuple[list[Interval], list[str]]:
    """A list with no times, and a warning if its rows look shorter than they are said to be."""
    lengths = [len(list(rows)) for _, rows in groupby(stages)]
    per_second = row_s >= 10 and len(lengths) > 3 and not any(n % 30 for n in lengths[:-1])
    listed = enumerate(zip(stages, texts, strict=True))
    return (
        [Interval(n * row_s, row_s, stage, text) for n, (stage, text) in listed],
        ["each stage lasts a multiple of 30 rows. If a row is a second, give --epoch 1"]
        * per_second,
    )


def _later(zero: datetime | time, seconds: float) -> datetime | time:
    if isinstance(zero, time):
        midnight = datetime.combine(datetime(2000, 1, 1), zero)
        return (midnight + timedelta(seconds=seconds % DAY_SECONDS)).time()
    return zero + timedelta(seconds=max(-1e9, min(seconds, 1e9)))
