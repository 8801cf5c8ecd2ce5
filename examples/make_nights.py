"""Simulated nights for the tutorial: python examples/make_nights.py FOLDER"""

import sys
from datetime import datetime
from pathlib import Path

from idos.hardware.edf.writer import EdfWriter, Track
from idos.hardware.simulator.patient import RATE, SimulatedPatient
from idos.hardware.simulator.stages import parse_stages

SECONDS = 3600
TRACKS = [Track(label, "uV", RATE, -3000, 3000) for label in ("C3", "C4", "ECG")]

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
rows = ["file,group,subject"]
for subject in range(1, 7):
    for group, awake in (("quiet", 2), ("noisy", 5 + subject)):
        stages = parse_stages(f"W:{12 + subject},N2:12,W:{awake},N2:8,N3:40")
        writer = EdfWriter(TRACKS, SECONDS, [], bdf=False)
        with (folder / f"{subject}-{group}.edf").open("wb") as file:
            file.write(writer.header("simulated", datetime(2026, 1, 5, 23), "X"))
            for eeg, ecg in SimulatedPatient(len(rows), stages, seconds=SECONDS).pieces():
                file.write(writer.encode([*eeg, ecg]))
        rows.append(f"{subject}-{group}.edf,{group},{subject}")
(folder / "groups.csv").write_text("\n".join(rows) + "\n")
