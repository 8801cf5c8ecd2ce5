"""Peak memory and time of `idos analyze` on three channels at 256 Hz, for 9 h and for 72 h."""

import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

from idos.hardware.edf.writer import EdfWriter, Track
from idos.hardware.simulator.patient import CHANNELS, RATE, SimulatedPatient

# A child inherits its parent's peak, so a small process in between does the measuring.
MEASURE = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)"
)


def write(path: Path, hours: int) -> None:
    tracks = [Track(channel.label, "uV", RATE, -2000, 2000) for channel in CHANNELS]
    writer = EdfWriter(tracks, hours * 3600, [], bdf=False)
    with path.open("wb") as file:
        file.write(writer.header("X", datetime(2026, 1, 5, 21), "simulated"))
        for eeg, ecg in SimulatedPatient(1, seconds=hours * 3600).pieces():
            file.write(writer.encode([*eeg, ecg]))


def main(folder: Path) -> None:
    for hours in (9, 72):
        write(path := folder / f"{hours}h.edf", hours)
        command = [Path(sys.executable).with_name("idos"), "analyze", path, "--out", folder]
        started = time.perf_counter()
        peak = subprocess.check_output([sys.executable, "-c", MEASURE, *command], text=True)
        seconds = time.perf_counter() - started
        print(
            f"{hours} h: {peak.strip()} MB, {seconds:.0f} s, {seconds / hours:.2f} s an hour",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
