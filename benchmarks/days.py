"""`idos days` on 30 stored patient-days, beside exporting and analysing them."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.monitor.storage.files import copy_of
from tests.monitor.wards import record
from tests.serving import IDOS

DAYS, MAX_SECONDS = 30, 60


def seconds_of(*arguments: object) -> float:
    began = time.perf_counter()
    subprocess.run([IDOS, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        one, ward, out = (Path(scratch, name) for name in ("one", "ward", "out"))
        stored = record(one, "sim:?duration=86400&faults=lead_off@30000-37200")
        for n in range(DAYS):
            about, chart = {"id": f"20260105-230000-{n:08x}"}, {"pseudonym": f"P{n}"}
            # The samples are not read, and would take gigabytes.
            copy_of(stored, ward, about=about, chart=chart, eeg=[], ecg=[])
        ours = seconds_of("days", "--data-dir", ward, "--out", out)
        exported = seconds_of("export", "1", "--data-dir", one, "--out", out / "day.edf")
        analysed = seconds_of("analyze", out / "day.edf", "--no-report", "--out", out)
        from_file = seconds_of("days", out / "day.edf", "--out", out)
    gain = DAYS * (exported + analysed) / ours
    print(f"{DAYS} stored days: {ours:.1f} s, {gain:.0f} times faster than export and analyze")
    print(f"One day from a file: {from_file:.1f} s")
    return int(ours > MAX_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
