"""Prove that `pip install` over the previous release gives the results of a new installation.

The previous release runs first, so that its compiled kernels are there to be picked up by mistake.
It takes some minutes, and needs git.
"""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from benchmarks.release import PREVIOUS_RELEASE
from scripts.check_install import ROOT, run
from scripts.install import PIP, install
from tests.signals import simulate, write_edf

RESULTS = ("seconds.csv", "epochs.csv", "beats.csv", "events.csv", "summary.json")


def new_environment(folder: Path, commit: str) -> None:
    venv.create(folder)
    install(f"git+{ROOT.as_uri()}@{commit}", python=folder / "bin/python")


def results(environment: Path, night: Path) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as out:
        run(environment / "bin/idos", "analyze", night, "--out", out)
        return {name: Path(out, night.stem, name).read_bytes() for name in RESULTS}


def main(folder: Path) -> None:
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    upgraded, new, night = folder / "upgraded", folder / "new", folder / "night.edf"
    (c3, c4), ecg = simulate(3600, faults="mains@600-900,movement@1500-1530")
    write_edf(night, {"C3": c3, "C4": c4, "ECG": ecg})
    new_environment(upgraded, PREVIOUS_RELEASE)
    results(upgraded, night)
    if not any(upgraded.rglob("*.nbc")):
        sys.exit("the previous release left no compiled kernels, so this would prove nothing")
    run(*PIP, "--python", upgraded / "bin/python", "install", f"git+{ROOT.as_uri()}@{commit}")
    new_environment(new, commit)
    ours, expected = results(upgraded, night), results(new, night)
    if differing := [name for name in RESULTS if ours[name] != expected[name]]:
        sys.exit(f"after the upgrade, these differ from a new installation's: {differing}")
    print(f"Upgraded from {PREVIOUS_RELEASE}, an hour's results are those of a new installation.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
