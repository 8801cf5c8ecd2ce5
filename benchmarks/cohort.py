"""From 1,000 scorings to their comparison, beside reading the same files and doing nothing."""

import subprocess
import sys
import tempfile
import time
from itertools import cycle
from pathlib import Path

from benchmarks import recordings
from benchmarks.ward.rig import IDOS

NIGHTS, TARGET_SECONDS = 1000, 60


def seconds(*command: object) -> float:
    began = time.monotonic()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return time.monotonic() - began


def main(folder: Path) -> int:
    real = cycle(sorted(recordings.folder().glob("scoring/sleepedf/SC*.txt")))
    files = [folder / f"{number}.txt" for number in range(NIGHTS)]
    for file, source in zip(files, real, strict=False):
        file.write_bytes(source.read_bytes())
    groups = folder / "groups.csv"
    groups.write_text("file,group\n" + "".join(f"{n},{n % 2}\n" for n in range(NIGHTS)))
    bare = "import sys, scipy.stats; [open(name).read().split() for name in sys.argv[1:]]"
    floor = seconds(sys.executable, "-c", bare, *files)
    measured = seconds(IDOS, "hypnogram", *files, "--out", folder)
    compared = seconds(IDOS, "compare", folder / "cohort.csv", "--groups", groups, "--out", folder)
    print(
        f"{NIGHTS} scorings: measured in {measured:.1f} s and compared in {compared:.1f} s, "
        f"{(measured + compared) / floor:.0f} times as long as loading scipy and reading them"
    )
    return int(measured + compared > TARGET_SECONDS)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
