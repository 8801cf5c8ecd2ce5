import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import recordings
from benchmarks.state import runs
from idos.dsp import Processor, parse_model
from idos.dsp.eeg.state.model import DEFAULT
from tests.signals import simulate

PLACES = [
    ["format_version"],
    ["name"],
    ["scores"],
    ["scores", "rhythmic", "bias"],
    ["scores", "slowed", "weights"],
    ["scores", "slowed", "units"],
    ["scores", "slowed", "units", 0, "gain"],
    ["network"],
    ["network", "biases"],
    ["network", "biases", 3],
    ["network", "features", "history"],
    ["network", "features", "history", "scale"],
    ["network", "features", "history", "weights"],
    ["network", "features", "history", "cell_weights"],
    ["network", "cells"],
    ["network", "cells", "biases"],
    ["network", "cells", "weights"],
    ["network", "cells", "weights", 0],
    ["network", "stages", "rem"],
    ["network", "stages", "rem", "transitions"],
]
VERSION_1 = (Path(__file__).parents[3] / "public/model-v1.json").read_text()
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=4,
)


def changed(place, value):
    stored = parent = json.loads(DEFAULT.to_json())
    for key in place[:-1]:
        parent = parent[key]
    parent[place[-1]] = value
    return json.dumps(stored)


def test_a_model_survives_its_file_and_its_label_follows_its_numbers():
    assert parse_model(DEFAULT.to_json()) == DEFAULT
    assert parse_model(changed(["network", "biases", 0], 9)).label != DEFAULT.label


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"\x80\x04pickle", "not a model file"),
        (changed(["format_version"], 4), "format 4"),
        (changed(["name"], "<b>"), "name has"),
        (changed(["scores", "slowed", "bias"], float("nan")), "beyond"),
        (changed(["scores", "slowed", "weights", "luck"], 1), "unknown 'luck'"),
        (changed(["scores", "slowed"], None), "'slowed' is missing"),
        (changed(["network"], None), "network is missing"),
        (changed(["network", "features", "luck"], {}), "unknown 'luck'"),
        (changed(["network", "features", "history", "scale"], 0), "scale under"),
        (changed(["network", "biases", 0], float("inf")), "beyond"),
        (changed(["network", "cells", "biases"], [0]), "missing or damaged"),
        (changed(["network", "cells", "weights"], []), "wrong length"),
        (changed(["network", "stages", "rem", "transitions"], [0, 0, 0, 1]), "above 0"),
    ],
    ids=lambda value: value if len(value) < 25 else "",
)
def test_a_damaged_model_names_its_fault(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_model(text)


@settings(max_examples=60)
@given(st.sampled_from(PLACES), JSON)
def test_any_value_gives_a_usable_model_or_a_value_error(place, value):
    try:
        model = parse_model(changed(place, value))
    except ValueError:
        return
    assert parse_model(model.to_json()) == model


def test_a_file_of_version_1_keeps_its_label_and_its_text():
    model = parse_model(VERSION_1)
    assert (model.label, model.to_json()) == ("default@6d4b4b06", VERSION_1)


def test_a_model_of_version_1_still_reads_the_night_by_its_own_weights(data):
    night, stored = recordings.scored(data / "eeg/night-ucddb018.edf"), json.loads(VERSION_1)
    epochs = Processor(128, model=parse_model(VERSION_1)).feed(night.eeg).epochs
    assert runs.kappa(runs.truth_of(night.stages), np.array([e.state for e in epochs])) > 0.85
    assert {epoch.rem for epoch in epochs} == {None}, "it cannot tell REM"

    for name in ("wake", "wake_without_gamma"):
        stored["scores"][name]["bias"] = 50
    awake = Processor(128, model=parse_model(json.dumps(stored)))
    assert awake.feed(night.eeg[300 * 3840 : 310 * 3840]).readings[-1].state == "wake"


def test_a_file_of_version_2_keeps_its_text_and_reads_by_its_own_weights():
    text = (Path(__file__).parents[3] / "public/model-v2.json").read_text()
    model = parse_model(text)
    assert (model.to_json(), model.network.cells) == (text, ())
    readings = Processor(256, model=model).feed(simulate(600, "W:4,N2:6")[0]).readings
    assert (readings[200].state, readings[-1].state) == ("wake", "sleep")
