"""Our sleep statistics beside YASA's, on the Sleep-EDF nights from lights off to lights on."""

import csv
from collections.abc import Iterator
from pathlib import Path

from idos.analysis import read_hypnogram, sleep_measures

SAME = {
    "tst_min": "TST",
    "waso_min": "WASO",
    "sol_min": "SOL",
    "sleep_period_min": "SPT",
    "time_in_bed_min": "TIB",
    "efficiency_percent": "SE",
    "n1_min": "N1",
    "n2_min": "N2",
    "n3_min": "N3",
    "rem_min": "REM",
    "rem_percent": "%REM",
}


def differences(data: Path) -> Iterator[dict[str, float]]:
    import yasa

    folder = data / "scoring/sleepedf"
    for row in csv.DictReader((folder / "times.csv").read_text().splitlines()):
        times = {
            "start": row["rec_start"],
            "lights_off": row["lights_off"],
            "lights_on": row["lights_on"],
        }
        scored = read_hypnogram(folder / f"{row['record']}.txt", **times)
        ours = sleep_measures(scored)
        stages = [{"?": "UNS"}.get(stage, stage) for stage in scored.in_bed().stages.tolist()]
        theirs = yasa.Hypnogram(stages).sleep_statistics()
        found = {name: abs(ours[name] - theirs[key]) for name, key in SAME.items()}
        # YASA counts the REM latency from lights off, and we from sleep onset.
        yield found | {
            "rem_latency_min": abs(ours["rem_latency_min"] + theirs["SOL"] - theirs["Lat_REM"])
        }


def report(data: Path) -> None:
    nights = list(differences(data))
    worst = {name: round(float(max(night[name] for night in nights)), 4) for name in nights[0]}
    print(f"Largest difference from YASA on {len(nights)} nights: {worst}")
