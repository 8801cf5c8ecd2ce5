import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from idos.dsp import parse_model
from idos.dsp.eeg.state.model import DEFAULT

PLACES = [
    ["format_version"],
    ["name"],
    ["scores"],
    ["scores", "wake"],
    ["scores", "deep", "bias"],
    ["scores", "slowed", "weights"],
    ["scores", "wake", "weights", "restless"],
]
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
    assert parse_model(changed(["scores", "wake", "bias"], 1)).label != DEFAULT.label


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"\x80\x04pickle", "not a model file"),
        (changed(["format_version"], 2), "format 2"),
        (changed(["name"], "<b>"), "name has"),
        (changed(["scores", "wake", "bias"], float("nan")), "beyond"),
        (changed(["scores", "deep", "weights", "luck"], 1), "unknown 'luck'"),
        (changed(["scores", "slowed"], None), "'slowed' is missing"),
    ],
    ids=lambda value: value if len(value) < 25 else "",
)
def test_a_damaged_model_names_its_fault(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_model(text)


@given(st.sampled_from(PLACES), JSON)
def test_any_value_gives_a_usable_model_or_a_value_error(place, value):
    try:
        model = parse_model(changed(place, value))
    except ValueError:
        return
    assert parse_model(model.to_json()) == model
