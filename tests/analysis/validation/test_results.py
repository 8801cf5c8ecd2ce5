import json
from itertools import count

import numpy as np
import pytest
from scipy import stats
from sklearn.calibration import calibration_curve
from sklearn.metrics import cohen_kappa_score, confusion_matrix

from idos.analysis.stay import StayPress
from idos.analysis.validation.report import write_validation
from idos.analysis.validation.results import validation_of
from idos.analysis.validation.sampling import draw_sample
from idos.analysis.validation.scored import Monitored, ScoredRecording, Scoring
from idos.dsp import Epoch

STATES = ["wake", "sleep", "deep", "unknown"]
CLASS_OF = {"W": "wake", "PW": "wake", "N1": "sleep", "N2": "sleep", "R": "sleep", "AS": "sleep"}
CLASS_OF |= {"N3": "deep"}
IDOS = {"wake": 0.1, "sleep": 0.01, "deep": 0.001}
SEEDS = count()


def night(patient, right, stages=(*CLASS_OF, "U"), presses=()):
    """The first scorer is right, and the second never scores N1."""
    rng = np.random.default_rng(seed := next(SEEDS))
    scored, epochs = rng.choice(stages, 200).tolist(), []
    for n, stage in enumerate(scored):
        truth = CLASS_OF.get(stage, "wake")
        state = truth if rng.random() < right else rng.choice(STATES).item()
        confidence = None if state == "unknown" else rng.uniform(0.5, 0.9)
        idos = IDOS[truth] * 20**seed
        epochs.append(Epoch(epoch=n, t=30 * n, state=state, confidence=confidence, idos=idos))
    second = [stage.replace("N1", "W") for stage in scored]
    scorings = {
        "kim": Scoring.of(dict(enumerate(scored))),
        "lee": Scoring.of(dict(enumerate(second))),
    }
    recording = ScoredRecording(f"n{seed}", patient, scorings, None, None, "C3-C4", False)
    return recording, Monitored(epochs, [StayPress(0, *each) for each in presses], "default@0")


def columns(nights, scorer="kim"):
    """The stage, class, state and confidence of each readable epoch."""
    found = [
        (stage, CLASS_OF[stage], said.epochs[n].state, said.epochs[n].confidence)
        for recording, said in nights
        for n, stage in recording.scorings[scorer].stages.items()
        if stage != "U"
    ]
    return [np.array(each) for each in zip(*found, strict=True)]


def kappa(nights):
    return cohen_kappa_score(*columns(nights)[1:3])


def written(nights, folder):
    extra = {"states_from": "files", "fitted_on": [], "left_out": {}, "warnings": []}
    write_validation(folder, validation_of(nights) | extra)
    return json.loads((folder / "validation.json").read_text()), (
        folder / "report.html"
    ).read_text()


PRESSES = [("awake", "wake"), ("asleep", "deep"), ("asleep", "wake"), ("awake", "unknown")]
NIGHTS = [night("<b>", 0.9, presses=PRESSES), night("<b>", 0.8), night("q", 0.5), night("r", 0.7)]
NIGHTS += [night("s", 0.75)]


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    figures, page = written(NIGHTS, tmp_path_factory.mktemp("validation"))
    assert ("<b>" in page, "Atypical sleep" in page, "Pathological wake" in page) == (0, 1, 1)
    return figures


def test_kappa_and_the_table_are_scikit_learns_with_unknown_as_wrong(found):
    stages, truth, states, _ = columns(NIGHTS)
    assert found["kappa"] == pytest.approx(cohen_kappa_score(truth, states))
    assert found["table"] == confusion_matrix(truth, states, labels=STATES)[:3].tolist()
    assert found["by_patient"][0]["kappa"] == pytest.approx(kappa(NIGHTS[:2]))
    typical = ~np.isin(stages, ["AS", "PW"])
    assert found["kappa_typical"] == pytest.approx(
        cohen_kappa_score(truth[typical], states[typical])
    )
    assert found["software"].startswith("idos-monitor ")


def test_the_interval_takes_the_patient_as_the_unit(found):
    patients = {recording.patient for recording, _ in NIGHTS}
    without = [kappa([n for n in NIGHTS if n[0].patient != patient]) for patient in patients]
    pseudo_values = 4 * kappa(NIGHTS) - 3 * np.array(without)
    expected = stats.t.interval(0.95, 3, kappa(NIGHTS), stats.sem(pseudo_values))
    assert found["kappa_interval"] == pytest.approx(expected)
    assert validation_of(NIGHTS[-2:])["kappa_interval"] is None


def test_bland_altman_and_calibration(found):
    minutes = [[np.sum(each == "deep") / 2 for each in columns([n])[1:3]] for n in NIGHTS]
    differences = np.diff(minutes).ravel()
    limits = differences.mean() + 1.96 * differences.std(ddof=1) * np.array([-1, 1])
    assert found["bland_altman"]["deep_min"]["limits"] == pytest.approx(limits)
    _, truth, states, confidence = columns(NIGHTS)
    known = states != "unknown"
    curve = calibration_curve((truth == states)[known], confidence[known].astype(float), n_bins=10)
    bins = [[each["right"], each["confidence"]] for each in found["calibration"]["bins"]]
    assert np.transpose(bins) == pytest.approx(np.array(curve))


def test_the_papers_method_the_second_scorer_and_the_nurse(found):
    paper, (pair,) = found["paper_method"], found["between_scorers"]
    assert paper["hindsight"]["kappa"] == pytest.approx(1)
    assert paper["hindsight"]["kappa_interval"] is None
    assert paper["other_patients"]["kappa"] < 0.3  # each night has its own level
    kim, lee = columns(NIGHTS), columns(NIGHTS, "lee")
    assert pair["kappa_all_stages"] == pytest.approx(cohen_kappa_score(kim[0], lee[0]))
    assert pair["kappa"] == pytest.approx(cohen_kappa_score(kim[1], lee[1]))
    assert (found["presses"]["agreed"], found["presses"]["compared"]) == (2, 3)


def test_a_sample_is_weighted_unless_a_stretch_has_half_of_the_recording():
    sample = draw_sample(["wake"] * 900 + ["deep"] * 10, seed=0)
    scores = {each.epoch: "W" for each in sample}
    begun = dict.fromkeys(range(100), "W")
    weighted = Scoring.of(scores | begun, sample)
    assert sum(weighted.weights.values()) == pytest.approx(910)
    assert weighted.worth > Scoring.of(begun, sample).worth == 100
    assert weighted.doubts(40, 910) == []
    unused, grown = weighted.doubts(135, 2000)
    assert ("95 of 135 scores" in unused, "455 of the recording's 1000 min" in grown) == (1, 1)
    half = Scoring.of({each.epoch: "W" for each in sample[:30]}, sample)
    assert half.doubts(30, 910) == ["only 30 of the sample's 40 are scored"]
    stretch = Scoring.of(scores | dict.fromkeys(range(460), "W"), sample)
    assert ({*stretch.weights.values()}, 460 <= len(stretch.stages) < 470) == ({1}, True)
    with pytest.raises(ValueError, match="Finish it"):
        Scoring.of({sample[0].epoch: "W"}, sample)


@pytest.mark.parametrize(
    ("stages", "says"), [(["W"], "only one class"), (["U"], "only the nurses")]
)
def test_a_report_of_very_little_says_what_it_lacks(tmp_path, stages, says):
    figures, page = written([night("p", 1, stages, PRESSES)], tmp_path)
    assert (figures["kappa"], figures["kappa_interval"], says in page) == (None, None, True)
