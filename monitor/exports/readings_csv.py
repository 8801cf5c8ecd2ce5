"""A recording as a table with a row for each second."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import fields

import numpy as np
import orjson

from ...dsp import Reading
from ...dsp.ward_values import ROOM, is_drug
from ...hardware.edf.export_marks import value_text
from ...hardware.text import as_text
from ..storage.recording_file import StoredRecording
from ..storage.records import CareEvent
from .annotations import exact_t
from .turns import SecondCore, in_turns

_FIELDS = [field.name for field in fields(Reading)]
_COLUMNS = [
    "time",
    *_FIELDS[: _FIELDS.index("drowsy")],
    *("simulated", "events", "drowsy", "basis", "observation_note", "observed", "withdrawn_t"),
    *("rem", "state_s", "marker_t", "alarms", "values", *ROOM),
]
"""A new column goes at the end, so that no released one moves."""
_PLACES = {name: place for place, name in enumerate(_COLUMNS)}
_PAGE_ROWS = 1500
_FLAGS = b"TrueFalse"

_Cells = dict[str, str]


def csv_bytes(
    recording: StoredRecording, events: list[CareEvent], second_core: SecondCore | None
) -> Iterator[bytes]:
    yield (",".join(_COLUMNS) + "\n").encode()
    seconds = recording.seconds()
    entries, room = _entries(recording, events, seconds), recording.room(0, seconds)

    def lines(share: slice) -> Iterator[bytes]:
        for page in recording.pages(["reading"], 0, seconds, size=_PAGE_ROWS, share=share):
            first, last = page[0].seq, page[-1].seq
            table = _Table([message.text for message in page])
            for name, levels in room.items():
                table.put_numbers(name, levels[first - 1 : last])
            for t in entries.keys() & range(first, last + 1):
                table.put_texts(t - first, entries[t])
            yield table.lines()

    yield from in_turns(lines, second_core)


def _entries(
    recording: StoredRecording, events: list[CareEvent], seconds: int
) -> dict[int, _Cells]:
    """What staff, programs and the alarms added, by the reading in whose row it goes."""
    entries = defaultdict[int, _Cells](dict)

    def add(t: int, column: str, text: str) -> None:
        cells = entries[min(max(1, t), seconds)]
        cells[column] = f"{cells[column]} | {text}" if column in cells else text

    for event in events:
        add(event.t, "events", event.described())
        if event.kind == "marker":
            add(event.t, "marker_t", str(exact_t(recording, event)))
    for entry in recording.audit():
        if entry.action == "raised":
            add(entry.t, "alarms", entry.code or "")
    for each in recording.values():
        text = "drug: " * is_drug(each.name) + value_text(each.name, each.value, each.unit)
        add(each.t, "values", f"{text} (at t = {each.t})" if each.t < 0 else text)
    for seen in recording.own_observations():
        withdrawn = "" if seen.withdrawn_t is None else str(seen.withdrawn_t)
        entries[max(1, seen.t)] |= {"observed": seen.observed, "withdrawn_t": withdrawn}
    return entries


class _Table:
    """Each cell is a stretch of the readings' own JSON, since parsing a week's numbers and
    spelling them again would take five times as long as all the rest.
    """

    def __init__(self, readings: list[str]) -> None:
        text = "".join(readings)
        if "\\" in text:
            text = "".join(re.sub(r"\\.", "'", reading) for reading in readings)
        self._data = bytearray(_FLAGS + text.encode())
        data = np.frombuffer(bytes(self._data), np.uint8)
        # A reading is a flat object. Its quotes come in pairs, and a key's are followed by a colon.
        opening, closing = np.flatnonzero(data == ord('"')).reshape(-1, 2).T
        keys = np.flatnonzero(data[closing + 1] == ord(":"))
        opening, begins = opening[keys], closing[keys] + 2
        is_first = data[opening - 1] == ord("{")
        lengths = np.append((opening - is_first)[1:], len(data)) - 1 - begins

        initials = data[begins]
        quoted = initials == ord('"')
        begins, lengths = begins + quoted, lengths - 2 * quoted
        for initial, begin, length in (("n", 0, 0), ("t", 0, 4), ("f", 4, 5)):
            chosen = np.flatnonzero(initials == ord(initial))
            begins[chosen], lengths[chosen] = begin, length

        self._begins, self._lengths = np.zeros((2, len(readings), len(_COLUMNS)), np.intp)
        firsts = np.flatnonzero(is_first)
        counts = np.diff(firsts, append=len(keys))
        # Releases only add fields, so readings with as many fields have the same ones.
        for count in set(counts.tolist()):
            rows = np.flatnonzero(counts == count)
            names = list(orjson.loads(readings[rows[0]]))
            known = [number for number, name in enumerate(names) if name in _PLACES]
            cells = rows[:, None], [_PLACES[names[number]] for number in known]
            found = firsts[rows, None] + known
            self._begins[cells], self._lengths[cells] = begins[found], lengths[found]
        self._quote_commas(_PLACES["quality_reason"])

    def put_texts(self, row: int, cells: Mapping[str, str]) -> None:
        for name, text in cells.items():
            cell, place = str(as_text(text)), (row, _PLACES[name])
            if re.search(r'[",\r\n]', cell):
                cell = '"{}"'.format(cell.replace('"', '""'))
            self._begins[place], self._lengths[place] = len(self._data), len(cell.encode())
            self._data += cell.encode()

    def put_numbers(self, name: str, numbers: np.ndarray) -> None:
        text = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY).replace(b"null", b"")
        edges = np.flatnonzero(np.isin(np.frombuffer(text, np.uint8), list(b"[,]")))
        self._begins[:, _PLACES[name]] = len(self._data) + edges[:-1] + 1
        self._lengths[:, _PLACES[name]] = np.diff(edges) - 1
        self._data += text

    def lines(self) -> bytes:
        sizes = self._lengths.ravel() + 1  # with the separator
        ends = np.cumsum(sizes)
        sources = np.repeat(self._begins.ravel() - ends + sizes, sizes)
        sources += np.arange(len(sources))
        lines = np.frombuffer(self._data, np.uint8).take(sources, mode="clip")
        lines[ends - 1] = ord(",")
        lines[ends[len(_COLUMNS) - 1 :: len(_COLUMNS)] - 1] = ord("\n")
        return lines.tobytes()

    def _quote_commas(self, column: int) -> None:
        begins, lengths = self._begins[:, column], self._lengths[:, column]
        for row in np.flatnonzero(lengths).tolist():
            if self._data.find(b",", begins[row], begins[row] + lengths[row]) >= 0:
                begins[row], lengths[row] = begins[row] - 1, lengths[row] + 2
