"""Simulated beds whose history is computed once, kept in a cache, and copied for each run."""

import asyncio
import hashlib
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from threading import Event

from ...hardware.core.source import Item
from ...hardware.opening import open_source
from ..bed.local import LocalBed
from ..config import RecordingDefaults
from ..storage.archive import Archive
from ..storage.rows.row_format import SCHEMA, insert
from .ward import RunningWard
from .warm_up import warm_up


class PreparedWard:
    def __init__(self, sources: dict[str, str], defaults: RecordingDefaults, cache: Path) -> None:
        """Each source is a `sim:` with a `start` and a `history`."""
        self._sources, self._defaults = sources, defaults
        code = sorted(
            file.read_bytes()
            for package in ("dsp", "hardware", "monitor")
            for pattern in ("*.py", "*.json")
            for file in Path(__file__).parents[2].joinpath(package).rglob(pattern)
        )
        key = hashlib.sha256(b"".join([repr((sources, defaults)).encode(), *code]))
        self._kept = cache / key.hexdigest()[:16]

    def copy_to(self, folder: Path) -> bool:
        """False if the history has yet to be computed."""
        try:
            shutil.copytree(self._kept, folder / "recordings")
            for path in folder.glob("recordings/*.sqlite"):
                # Or it would be too old to resume. A scratch copy need not be waited for on disk.
                with closing(sqlite3.connect(path)) as db, db:
                    db.execute("PRAGMA synchronous=OFF")
                    insert(db, SCHEMA.version, "meta", [("written", repr(time.time()))])
        except (OSError, sqlite3.Error):
            shutil.rmtree(folder / "recordings", ignore_errors=True)
            return False
        return True

    def compute_in(self, folder: Path) -> None:
        archive = Archive(folder)
        warm_up()
        for name, text in self._sources.items():
            asyncio.run(
                _record_history(LocalBed(name, _HistoryOnly(text), archive, self._defaults))
            )
        with suppress(OSError):  # without a cache, every run computes it
            self._keep(folder / "recordings")

    def _keep(self, recordings: Path) -> None:
        cache = self._kept.parent
        shutil.rmtree(cache, ignore_errors=True)  # those of other releases
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            Path(shutil.copytree(recordings, Path(scratch, "whole"))).rename(self._kept)


class _HistoryOnly:
    """With any signal after its history, a recording would resume with a gap."""

    def __init__(self, text: str) -> None:
        source = open_source(text)
        self.info, self.channels = source.info, source.channels
        self._history = open_source(f"{text}&duration={self.info.history}")

    def blocks(self, stop: Event, skip: float = 0) -> Iterator[Item]:
        yield from self._history.blocks(stop, skip)
        stop.wait()


async def _record_history(bed: LocalBed) -> None:
    async with RunningWard([bed], bed.archive).running():
        pass
