"""Result files that appear whole or not at all."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import TextIO

import orjson

from ..hardware.text import as_text
from .measures.survival import bouts
from .scoring.hypnogram import Hypnogram

SOFTWARE = f"idos-monitor {version('idos-monitor')}"
RowWriter = Callable[[Iterable[Sequence[object]]], object]


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """Write beside `path` and take its place on success, so a failed run spoils no earlier one."""
    partial = path.with_name(f"{path.name}.partial")
    try:
        with partial.open("w", encoding="utf-8", newline="") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def table(path: Path, columns: Sequence[str], *, plain: bool = False) -> Iterator[RowWriter]:
    """A CSV file in which None is an empty cell.

    A `plain` one has only numbers, flags and our own words, and is written faster.
    """
    with replacing(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, columns))
        yield (lambda rows: file.write(_plain_lines(rows))) if plain else writer.writerows


def _plain_lines(rows: Iterable[Sequence[object]]) -> str:
    """Python takes five times as long to spell a float. No word of ours has a comma or a quote."""
    text = orjson.dumps(list(rows))[2:-2].replace(b"],[", b"\n").replace(b"null", b"")
    text = text.replace(b"true", b"True").replace(b"false", b"False").translate(None, b'"')
    return text.decode() + "\n" if text else ""


def write_bouts(folder: Path, scored: Hypnogram) -> None:
    """`idos compare` pools them by group."""
    found = bouts(scored.in_bed(), five_stages=scored.origin != "live")
    with table(folder / "bouts.csv", ["kind", "minutes", "ended"]) as write:
        write(
            [kind, round(minutes, 4), int(ended)]
            for kind in found
            for minutes, ended in found[kind]
        )
