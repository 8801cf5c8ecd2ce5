"""Peak memory and time of `idos analyze` on three channels at 256 Hz, beside the last release."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np
import psutil

from benchmarks.release import PREVIOUS_RELEASE, release
from benchmarks.ward.rig import IDOS
from idos.hardware.edf.writer import EdfWriter, Track
from idos.hardware.simulator.patient import CHANNELS, RATE, SimulatedPatient

TARGET, MAX_GROWTH = 1.0, 1.1


def write(path: Path, hours: int) -> None:
    tracks = [Track(channel.label, "uV", RATE, -2000, 2000) for channel in CHANNELS]
    writer = EdfWriter(tracks, hours * 3600, [], bdf=False)
    with path.open("wb") as file:
        file.write(writer.header("X", datetime(2026, 1, 5, 21), "simulated"))
        for eeg, ecg in SimulatedPatient(1, seconds=hours * 3600).pieces():
            file.write(writer.encode([*eeg, ecg]))


def seconds(*command: object) -> float:
    started = time.perf_counter()
    subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - started


def peak_mb(*command: object) -> int:
    """Of its processes together, with what they share counted once. Looking slows them down."""
    peak = 0
    with psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process:
        while True:
            with suppress(psutil.Error):
                family = process, *process.children()
                peak = max(peak, sum(each.memory_full_info().pss for each in family))
            with suppress(psutil.TimeoutExpired):
                if process.wait(0.05):
                    raise RuntimeError(f"{command} failed")
                return peak >> 20


def main(folder: Path) -> int:
    write(night := folder / "9h.edf", 9)
    commands = [
        [*p, "analyze", night, "--out", folder] for p in (release(PREVIOUS_RELEASE), [IDOS])
    ]
    # They take turns, so that a busy spell hits both. The first round may compile.
    then, now = np.median([[seconds(*each) for each in commands] for _ in range(8)][1:], axis=0)
    then_mb, now_mb = (peak_mb(*each) for each in commands)
    print(
        f"9 h: {now:.1f} s and {now_mb} MB; {PREVIOUS_RELEASE} {then:.1f} s and {then_mb} MB. "
        f"{then / now:.2f} times faster (target {TARGET})",
        flush=True,
    )
    write(days := folder / "72h.edf", 72)
    command = IDOS, "analyze", days, "--out", folder
    print(f"72 h: {seconds(*command):.0f} s and {peak_mb(*command)} MB")
    return int(then / now < TARGET or now_mb > MAX_GROWTH * then_mb)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
