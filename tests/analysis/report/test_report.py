import json
import re
from dataclasses import replace
from datetime import time

import numpy as np
import pytest

from benchmarks.state.report import kappa, truth_of
from idos.analysis import Hypnogram, analyze_file, read_hypnogram
from tests.serving import WITH_FORKED_WORKERS, idos
from tests.signals import rows, simulate, write_edf


def test_the_real_night_with_a_scoring_that_starts_late(data, tmp_path):
    path = data / "eeg/night-ucddb018.edf"
    scored = read_hypnogram(path.with_suffix(".hypnogram.txt"))
    late = replace(scored, stages=scored.stages[120:], start=time(0, 0))
    measures = analyze_file(path, tmp_path, hypnogram=late)["night"]
    live, hindsight = measures["agreement"].values()
    truth = truth_of(late.stages)
    called = np.array([row["state"] for row in rows(tmp_path / "epochs.csv")][120:])
    assert live["kappa"] == pytest.approx(kappa(truth, called))
    assert min(live["kappa"], hindsight["kappa"]) > 0.78
    ratios = measures["delta_beta"]
    assert ratios["n3"] > 3 * ratios["n2"] > 3 * ratios["wake"]
    assert sum(measures["spindle_density"].values()) > 0.2
    report = (tmp_path / "report.html").read_text()
    assert "Stages come from a person" in report
    assert not re.search(r"https?:|<script|\bnan\b", re.sub(r'"data:[^"]*"', "", report))


def test_delta_over_beta_of_known_waves(tmp_path):
    t = np.arange(300 * 256) / 256
    eeg = sum(size * np.sin(2 * np.pi * hz * t) for hz, size in ((2, 30), (10, 9), (20, 3)))
    eeg += np.random.default_rng(0).normal(0, 0.05, len(t))  # exact repeats would be `frozen`
    path = write_edf(tmp_path / "a.edf", {"C3": eeg})
    scored = Hypnogram(np.array(["R"] * 10))
    assert analyze_file(path, tmp_path, hypnogram=scored)["night"]["delta_beta"][
        "rem"
    ] == pytest.approx(100, rel=0.01)


@pytest.mark.parametrize(
    ("seconds", "faults", "sentence"),
    [
        (600, "", "No sleep was seen in the 10 min that could be judged"),
        (600, "lead_off@0-600", "could not be judged at any time"),
        (5, "", "could not be judged"),
    ],
)
def test_a_night_without_sleep_is_told_from_one_without_signal(tmp_path, seconds, faults, sentence):
    path = write_edf(tmp_path / "<b>a.edf", {"<i>C3": simulate(seconds, "W:99", faults)[0][0]})
    analyze_file(path, tmp_path)
    report = (tmp_path / "report.html").read_text()
    assert sentence in report
    assert not re.search("<[bi]>", report)


def test_the_live_states_rem_is_in_the_tables_and_not_in_the_report(tmp_path):
    (c3, c4), _ = simulate(1800, "N2:10,R:99")
    analyze_file(write_edf(tmp_path / "a.edf", {"C3": c3, "C4": c4}), tmp_path)
    assert "True" in {row["rem"] for row in rows(tmp_path / "epochs.csv")}
    assert not re.search(r"was REM|>\s*REM\s*</text", (tmp_path / "report.html").read_text())


def test_a_cohort_with_scorings_by_pattern(tmp_path):
    for stem, stages in (("=a", "W\n" * 4 + "N2\n" * 6), ("b", "N3\n" * 10), ("c", "nonsense")):
        write_edf(tmp_path / f"{stem}.edf", {"ECG": simulate(300)[1]})
        (tmp_path / f"{stem}.txt").write_text(stages)
    result = idos(
        "analyze",
        *sorted(tmp_path.glob("*.edf")),
        "--hypnogram",
        tmp_path / "{stem}.txt",
        "--out",
        tmp_path,
        program=WITH_FORKED_WORKERS,
    )
    assert (result.returncode, "c.txt: no sleep stages" in result.stderr) == (2, True)
    cohort = rows(tmp_path / "cohort.csv")
    assert [(row["night"], row["tst_min"], row["sdi"]) for row in cohort] == [
        ("'=a", "3.0", ""),
        ("b", "5.0", ""),
    ]
    assert json.loads((tmp_path / "b/summary.json").read_text())["night"]["n3_min"] == 5


def test_a_withheld_date_is_not_shown_and_no_label_is_doubled(tmp_path):
    eeg, ecg = simulate(90)
    analyze_file(
        write_edf(tmp_path / "a.edf", {"EEG C3-A2": eeg[0], "ECG": ecg}, starttime=time(23)),
        tmp_path,
    )
    assert json.loads((tmp_path / "summary.json").read_text())["start"].startswith("1985-01-01")
    report = re.sub(r'"data:[^"]*"', "", (tmp_path / "report.html").read_text())
    assert ("1985" in report, "on day 1" in report, "EEG: C3-A2; ECG." in report) == (
        False,
        True,
        True,
    )
