import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score
from typer.testing import CliRunner

from idos.analysis.fitting.site import objections
from idos.analysis.scoring.reader import read_hypnogram
from idos.cli.main import app
from idos.dsp.eeg.state.model import DEFAULT
from idos.monitor.storage.archive import Archive
from idos.monitor.storage.scores import Score, sample_of, save_scores
from idos.server.scoring import draw_sample_once, export_scores
from tests.monitor.wards import record
from tests.signals import noise, rows, simulate, write_edf

GUIDE = Path(__file__).parents[2] / "docs/guides/validation.md"
STAGES = ["W"] * 12 + ["N2"] * 20 + ["N3"] * 12
CLASSES = ["wake"] * 12 + ["sleep"] * 20 + ["deep"] * 12
SECONDS = 30 * len(STAGES)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def figures(folder):
    return json.loads((folder / "validation.json").read_text())


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    """Its amplifiers hiss, so that the default model takes light sleep for wake."""
    folder = tmp_path_factory.mktemp("ward")
    for seed, name in enumerate(["nights/a1", "nights/a2", "nights/b1", "later/c1"]):
        eeg = np.subtract(*simulate(SECONDS, "W:6,N2:10,N3:6", seed=seed)[0])
        hiss = noise(SECONDS, 256, seed) * np.where(np.arange(len(eeg)) < 360 * 256, 1.2, 0.65)
        (folder / name).parent.mkdir(exist_ok=True)
        write_edf(folder / f"{name}.edf", {"C3-C4": eeg + hiss})
        (folder / f"{name}.txt").write_text("\n".join(STAGES))
    for name in ("a1", "b1"):
        recording = record(folder / name, f"edf:{folder}/nights/{name}.edf?ecg=none")
        draw_sample_once(recording, "kim")
        scored = {"kim": [each.epoch for each in sample_of(recording)], "lee": range(20)}
        for scorer, epochs in scored.items():
            save_scores(recording, scorer, [Score(epoch=n, stage=STAGES[n]) for n in epochs])
        (folder / f"nights/{name}.sample").write_text(export_scores(recording, "kim"))
        shutil.copytree(folder / name, folder / "ward-data", dirs_exist_ok=True)
    return folder


@pytest.fixture(scope="module")
def guide(ward):
    """What each of its commands printed."""
    printed = []
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ward)
        for line in re.findall(r"```sh\nidos (.*)\n```", GUIDE.read_text()):
            words = (sorted(Path().glob(w)) if "*" in w else [w] for w in shlex.split(line))
            result = run(*(each for word in words for each in word))
            assert result.exit_code == 0, result.stderr
            printed.append(result.stdout)
    return printed


def test_the_kappa_of_files_is_scikit_learns_on_the_states_of_analyze(ward, guide, tmp_path):
    states = []
    for night in sorted(ward.glob("nights/*.edf")):
        run("analyze", night, "--out", tmp_path, "--no-report")
        states += [row["state"] for row in rows(tmp_path / night.stem / "epochs.csv")]
    found = figures(ward / "validation-of-files")
    assert found["kappa"] == pytest.approx(cohen_kappa_score(CLASSES * 3, states))
    assert [each["patient"] for each in found["by_patient"]] == ["a", "b"]
    assert f"{found['kappa']:.2f}" in (ward / "validation-of-files/report.html").read_text()


def test_a_stored_sample_and_its_export_give_the_same_figures(ward, guide, tmp_path):
    stored = figures(ward / "validation")
    assert (stored["patients"], stored["sampled_recordings"], stored["epochs"]) == (2, 2, 80)
    assert np.sum(stored["table"]) == pytest.approx(2 * len(STAGES))
    assert stored["between_scorers"][0]["kappa"] == pytest.approx(1)
    nights = ward / "nights"
    scorings = "--hypnogram", nights / "{stem}.sample"
    result = run("validate", *sorted(nights.glob("*.edf")), *scorings, "--out", tmp_path)
    assert np.array(figures(tmp_path)["table"]) == pytest.approx(np.array(stored["table"]))
    assert (result.exit_code, list(figures(tmp_path)["left_out"])) == (0, ["a2.edf"])

    run("validate", "--data-dir", ward / "ward-data", "--scorer", "Lee", "--out", tmp_path)
    assert {each["scorers"][0] for each in figures(tmp_path)["by_patient"]} == {"lee"}


def test_an_export_stays_simulated_and_a_sample_stays_weighted_beside_another_score(tmp_path):
    recording = record(tmp_path, "sim:?duration=150&stages=W:9")
    run("export", recording.metadata.id, "--data-dir", tmp_path, "--out", tmp_path / "a.edf")
    (sample := tmp_path / "a.csv").write_text(
        "epoch,onset,duration,stage,stratum,weight\n"
        "0,0,30,W,,\n2,60,30,W,wake,2.5\n4,120,30,N1,wake,2.5\n"
    )
    run("validate", tmp_path / "a.edf", "--hypnogram", sample, "--out", tmp_path)
    found = figures(tmp_path)
    assert (found["simulated_recordings"], np.sum(found["table"])) == (1, 5)
    assert "it is a random sample" in read_hypnogram(sample).warnings[0]


def test_a_model_fitted_on_stored_scores_is_recommended_and_helps_a_new_patient(ward, guide):
    assert "\nRecommended" in guide[2], guide[2]
    model = (ward / "ward.json").read_text()
    assert len(model) < 250_000
    assert not any(each.metadata.id in model for each in Archive(ward / "ward-data").all())
    before, after = (figures(ward / f"validation-of-{name}") for name in ("files", "model"))
    assert after["models"][0].startswith("ward@")
    assert after["fitted_on"] == []
    assert after["sleep_found"] > max(0.8, before["sleep_found"] + 0.2)


def fit(files, out, *options):
    scorings = files[0].with_name("{stem}.txt")
    return run("fit", *files, "--hypnogram", scorings, "--out", out, *options)


def test_fit_names_what_it_cannot_use_and_recommends_nothing_untried(ward, tmp_path):
    for name in ("a1", "b1"):
        shutil.copy(ward / f"nights/{name}.edf", tmp_path)
        (tmp_path / f"{name}.txt").write_text("\n".join(STAGES[:32]))
    write_edf(tmp_path / "flat.edf", {"C3-C4": np.zeros(360 * 256)})
    (tmp_path / "flat.txt").write_text("W\n" * 12)
    files, model = [*sorted(tmp_path.glob("*.edf")), tmp_path / "absent.edf"], tmp_path / "m.json"
    result = fit(files, model)
    assert (result.exit_code, "Left out: absent.edf, flat.edf" in result.stdout) == (0, True)
    assert "left out flat.edf: under 10 of its epochs" in result.stderr
    assert "Not recommended: only 0 epochs of deep sleep" in result.stdout

    for suffix in ("edf", "txt"):
        shutil.copy(tmp_path / f"a1.{suffix}", tmp_path / f"copy.{suffix}")
    options = "--hypnogram", tmp_path / "{stem}.txt", "--model", model, "--out", tmp_path
    result = run("validate", files[0], tmp_path / "copy.edf", *options)
    assert "idos fit did not recommend this model: only 0 epochs" in result.stderr
    assert figures(tmp_path)["patients"] == 1
    assert "was fitted on a1.edf, copy.edf" in (tmp_path / "report.html").read_text()

    model.write_text(DEFAULT.to_json())
    assert "as it was" in fit(files[:2], model).stdout
    assert model.read_text() == DEFAULT.to_json()


def test_a_model_that_gains_kappa_by_losing_a_class_is_not_recommended():
    before = np.array([[90, 10, 0, 0], [150, 150, 0, 0], [0, 1, 19, 0]])
    after = np.array([[88, 12, 0, 0], [20, 280, 0, 0], [0, 11, 9, 0]])
    counts = before.sum(axis=1)
    assert objections(before, after, counts) == [
        "it finds 45% of deep sleep, where the default finds 95%"
    ]
    assert objections(before, np.vstack([after[:2], before[2]]), counts) == []
    assert "no better" in objections(before, before, counts)[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--subject", r"\.edf"], "at least two subjects"),
        (["--subject", "z"], "matches no part of a1.edf"),
        (["--subject", "("], "no regular expression"),
        (["--eeg", "Fz"], "a1.edf: no channel is called 'Fz'"),
        (["--hypnogram", "absent/{stem}.txt"], "no file of scorer 2"),
        (["--scorer", "kim"], "--scorer is for a data folder"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(ward, tmp_path, options, cause):
    result = fit(sorted(ward.glob("nights/a*.edf")), tmp_path / "model.json", *options)
    assert (result.exit_code, list(tmp_path.glob("model*"))) == (2, [])
    assert cause in result.stderr


def test_it_never_writes_over_a_night_and_a_night_is_no_model(ward, tmp_path):
    nights = sorted(ward.glob("nights/*.edf"))
    assert "one of the files to read" in fit(nights, nights[1]).stderr
    result = run("analyze", nights[0], "--out", tmp_path, "--model", nights[0].with_suffix(".txt"))
    assert (result.exit_code, "not a model file" in result.stderr) == (2, True)
