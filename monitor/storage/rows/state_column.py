"""The state of many seconds, read without checking each row, since a restart needs a day of them.

Damage does not turn one state's word into another's, nor give a row a key between its neighbours'.
So only where a word or a key is out of line are the rows checked.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np

from ....dsp.eeg.state.terms import State
from .database import SQLITE_ERRORS, is_damage
from .table_scan import TableScan
from .trend_row import STATES

_RANGE = "FROM reading WHERE rowid > ? AND rowid <= ?"
_FEW_SECONDS = 256
_WORDS = frozenset(STATES)


def checked_states(readings: TableScan, after: int, until: int) -> list[State]:
    states: list[State] = ["unknown"]
    states *= until - after
    for seq, state in readings.between(after, until).values():
        states[seq - after - 1] = state
    return states


def quick_states(readings: TableScan, after: int, until: int) -> list[State]:
    if until - after <= _FEW_SECONDS:
        return checked_states(readings, after, until)
    try:
        # As one row, since a thread must win the interpreter back for each row that it fetches.
        query = f"SELECT count(*), total(rowid), group_concat(state) {_RANGE}"
        ((count, key_sum, text),) = readings.db.execute(query, [after, until]).fetchall()
        if not count:
            return checked_states(readings, after, until)
        words = cast(list[State], (text or b"").decode(errors="replace").split(","))
        if len(words) == count and _WORDS.issuperset(words):
            if count == until - after and key_sum == count * (after + 1 + until) / 2:
                return words
            query = f"SELECT group_concat(rowid) {_RANGE}"
            ((keys,),) = readings.db.execute(query, [after, until]).fetchall()
            if len(seqs := np.fromstring(keys or b"", np.int64, sep=",")) == count:
                return _with_edges_checked(readings, after, until, seqs, words)
    except SQLITE_ERRORS as error:
        if not is_damage(error):
            raise
    middle = (after + until) // 2
    return quick_states(readings, after, middle) + quick_states(readings, middle, until)


def _with_edges_checked(
    readings: TableScan, after: int, until: int, seqs: np.ndarray, words: list[State]
) -> list[State]:
    states: list[State] = []
    for first, end in _insides_of_runs(seqs):
        reached, seq = after + len(states), int(seqs[first])
        if reached < seq and seq + end - first <= until:
            states += checked_states(readings, reached, seq - 1)
            states += words[first:end]
    return states + checked_states(readings, after + len(states), until)


def _insides_of_runs(seqs: np.ndarray) -> Iterator[tuple[int, int]]:
    """Each run of consecutive keys without its first and last, as a range of indices."""
    starts = (np.flatnonzero(np.diff(seqs) != 1) + 1).tolist()
    for first, end in zip([0, *starts], [*starts, len(seqs)], strict=True):
        if end - first > 2:
            yield first + 1, end - 1
