"""A week of noise and light, posted each second: its size, and the CPU time to post and read it.

Usage: python -m benchmarks.room. The baseline is the same levels as one JSON row each.
"""

import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from idos.monitor.storage.levels import LevelLog, levels_per_second
from idos.monitor.storage.records import Value
from idos.monitor.storage.rows.row_format import SCHEMA, insert
from idos.monitor.storage.rows.sound_rows import SoundRows

WEEK, BASELINE_SECONDS, LEAST_GAIN = 7 * 86400, 3600, 10


def written(path: Path, table: str, rows: list[tuple]) -> SoundRows:
    with closing(sqlite3.connect(path)) as db, db:
        SCHEMA.create(db)
        insert(db, SCHEMA.version, table, rows)
    return SoundRows(path)


def main(folder: Path) -> bool:
    random = np.random.default_rng(0)
    noise, light = (random.normal(mean, 8, WEEK).round(1) for mean in (55, 100))
    each_second = enumerate(zip(noise.tolist(), light.tolist(), strict=True))
    levels = [(t, place, level) for t, both in each_second for place, level in enumerate(both)]
    ours = written(folder / "ours", "level", [row for _, row in LevelLog(0).add(levels)])
    began = time.process_time()
    room = levels_per_second(ours.rows("level"), 0, WEEK)
    read_s, size = time.process_time() - began, ours.path.stat().st_size
    if not np.array_equal(room["noise_db"], noise.astype("f4")):
        sys.exit("the levels did not come back as they were")

    hour, log, began = levels[: 2 * BASELINE_SECONDS], LevelLog(0), time.process_time()
    for level in hour:
        log.add([level])
    post_us = (time.process_time() - began) / len(hour) * 1e6

    same = {"time": datetime.now(UTC), "name": "noise_db", "unit": "dB", "user": "sensor"}
    values = (Value(id=n, t=t, value=level, **same) for n, (t, _, level) in enumerate(hour, 1))
    plain = written(folder / "plain", "value", [(v.id, v.t, v.model_dump_json()) for v in values])
    began, scale = time.process_time(), WEEK / BASELINE_SECONDS
    for _, _, text in plain.rows("value"):
        Value.model_validate_json(text)
    plain_s, plain_size = (time.process_time() - began) * scale, plain.path.stat().st_size * scale
    print(f"A week: {size / 1e6:.1f} MB, read in {read_s:.2f} s; {post_us:.0f} µs to add a level")
    print(f"A row for each level, scaled from an hour: {plain_size / 1e6:.0f} MB, {plain_s:.1f} s")
    return plain_size > LEAST_GAIN * size and plain_s > LEAST_GAIN * read_s


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch)))
