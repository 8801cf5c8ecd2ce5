import json
import re

import numpy as np
import pytest
from typer.testing import CliRunner

from idos.cli.main import app
from tests.signals import noise, rows, simulate, write_edf

STAGES = ["W"] * 12 + ["N2"] * 24 + ["N3"] * 12


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """A ward whose amplifiers hiss, so that the default model takes light sleep for wake."""
    folder = tmp_path_factory.mktemp("ward")
    for seed, name in enumerate(["a1", "a2", "b1", "c1"]):
        eeg = np.subtract(*simulate(1440, "W:6,N2:12,N3:6", seed=seed)[0])
        hiss = noise(1440, 256, seed) * np.where(np.arange(len(eeg)) < 360 * 256, 1.1, 0.5)
        write_edf(folder / f"{name}.edf", {"C3-C4": eeg + hiss})
        (folder / f"{name}.txt").write_text("\n".join(STAGES))
    return sorted(folder.glob("*.edf"))


def fit(files, out, *options):
    return run(
        "fit", *files, "--hypnogram", files[0].with_name("{stem}.txt"), "--out", out, *options
    )


def test_a_sites_model_beats_the_default_on_a_night_that_it_has_not_seen(nights, tmp_path):
    model = tmp_path / "Ward 7.json"
    result = fit(nights[:3], model, "--subject", "^([a-z])")
    assert result.exit_code == 0, result.stderr
    table = {
        line[:10].strip(): re.findall(r"-?\d\.\d\d", line) for line in result.stdout.split("\n")
    }
    assert {"a", "b"} <= set(table)
    default, own = map(float, table["all epochs"])
    assert own > default + 0.1
    assert len(model.read_bytes()) < 100_000
    assert "a1" not in model.read_text()

    asleep = {}
    for name, options in (("default", []), ("Ward-7", ["--model", model])):
        assert run("analyze", nights[3], "--out", tmp_path, "--no-report", *options).exit_code == 0
        assert json.loads((tmp_path / "c1/summary.json").read_text())["model"].startswith(
            f"{name}@"
        )
        asleep[name] = [row["state"] for row in rows(tmp_path / "c1/epochs.csv")[14:36]].count(
            "sleep"
        )
    assert asleep["Ward-7"] > max(17, asleep["default"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--subject", r"\.edf"], "at least two subjects"),
        (["--subject", "z"], "matches no part of a1.edf"),
        (["--subject", "("], "no regular expression"),
        (["--eeg", "Fz"], "a1.edf: no channel is called 'Fz'"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(nights, tmp_path, options, cause):
    result = fit(nights[:2], tmp_path / "model.json", *options)
    assert (result.exit_code, list(tmp_path.glob("model*"))) == (2, [])
    assert cause in result.stderr


def test_it_never_writes_over_a_night_and_a_night_is_no_model(nights, tmp_path):
    assert "one of the files to read" in fit(nights, nights[1]).stderr
    result = run("analyze", nights[0], "--out", tmp_path, "--model", nights[0].with_suffix(".txt"))
    assert (result.exit_code, "not a model file" in result.stderr) == (2, True)
