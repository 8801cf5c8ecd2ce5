"""Peak memory and time of `idos analyze` on ten hours of 32 channels in an XDF file."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.exports import cpu_and_wall_seconds
from benchmarks.long_file import peak_mb
from benchmarks.release import PREVIOUS_RELEASE, release
from benchmarks.ward.rig import IDOS
from idos.hardware.simulator.patient import RATE, SimulatedPatient
from tests.xdf_writing import clock_offset, samples, stream_header, write_xdf

HOURS, CHANNELS, MAX_MB = 10, 32, 500


def write(path: Path) -> None:
    """In chunks of half a second, as LabRecorder writes them."""
    labels = ["C3", "C4", "ECG", *(f"AUX{n}" for n in range(CHANNELS - 3))]
    write_xdf(path, stream_header(1, labels))
    with path.open("ab") as file:
        for epoch, (eeg, ecg) in enumerate(SimulatedPatient(1, seconds=HOURS * 3600).pieces()):
            rows = np.resize([*eeg, ecg], (CHANNELS, len(ecg)))
            stamps = 1000 + (epoch * len(ecg) + np.arange(len(ecg))) / RATE
            for first in range(0, len(ecg), RATE // 2):
                part = slice(first, first + RATE // 2)
                file.write(samples(1, rows[:, part], stamps[part]))
                file.write(clock_offset(1, stamps[first], 0) * (first % (5 * RATE) == 0))


def main(folder: Path) -> int:
    write(path := folder / "night.xdf")
    peaks = []
    for name, program in ((PREVIOUS_RELEASE, release(PREVIOUS_RELEASE)), ("Today", [IDOS])):
        command = *program, "analyze", path, "--out", folder
        peaks.append(peak_mb(*command))
        cpu, _ = cpu_and_wall_seconds(*command)
        print(f"{name}: {peaks[-1]} MB, {cpu:.0f} s of CPU", flush=True)
    return int(peaks[-1] > MAX_MB)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
