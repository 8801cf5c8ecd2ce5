"""The states of a stay's recordings, on one time axis."""

import re
from typing import NamedTuple

import numpy as np

from ...dsp.timeline import CONTEXT_SECONDS, FIRST_UNKNOWN, Codes, code_of, runs_of
from .recording_file import StoredRecording
from .rows.database import StoreError

_REASON = re.compile(r'"state_reason":"(\w+)"')
_MISSING = code_of("unknown", "missing")
_STEP_SECONDS = 3600
"""Read at a time, to keep little in memory."""


class Part(NamedTuple):
    """A recording, and the seconds of the stay that it answers for."""

    recording: StoredRecording
    begin: int
    """The stay's second that is the recording's second 0."""
    end: int


def parts_of(recording: StoredRecording) -> list[Part]:
    """Its stay up to itself, oldest first. Second 0 is the start of the oldest that can be read."""
    found = [(0, recording), *recording.earlier_in_stay()]
    readable = [(shift, each) for shift, each in reversed(found) if each]
    begins = [readable[0][0] - shift for shift, _ in readable]
    ends = [*begins[1:], begins[-1] + recording.until_last_entry("raised").seconds()]
    return [Part(each, *span) for (_, each), *span in zip(readable, begins, ends, strict=True)]


def read_codes(parts: list[Part], first: int, last: int) -> Codes:
    """For each second of the stay. Those that do not bear on `first` to `last` are not read."""
    codes = np.zeros(max(0, parts[-1].end), np.uint8)
    first, last = max(0, first - CONTEXT_SECONDS), last + CONTEXT_SECONDS
    codes[first:last] = _MISSING
    for recording, begin, end in parts:
        until = min(last, end, len(codes))
        for t in range(max(first, begin), until, _STEP_SECONDS):
            stop = min(until, t + _STEP_SECONDS)
            try:
                codes[t:stop] = _codes_between(recording, t - begin, stop - begin)
            except StoreError:
                if recording is parts[-1].recording:
                    raise
    return codes


def _codes_between(recording: StoredRecording, after: int, until: int) -> Codes:
    by_state = {state: code_of(state, "missing") for state in ("wake", "sleep", "deep", "unknown")}
    states = recording.states(after, until, checked=True)
    codes = np.fromiter(map(by_state.__getitem__, states), np.uint8, len(states))
    # The reason is inside the packed message, so only the rows that have one are unpacked.
    for first, last in runs_of(codes):
        if codes[first] >= FIRST_UNKNOWN:
            for seq, _, text in recording.db.rows("reading", after + first, after + last):
                reason = _REASON.search(text)
                codes[seq - after - 1] = code_of("unknown", reason and reason[1])
    return codes
