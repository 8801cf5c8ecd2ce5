import json
from datetime import UTC, datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic_core import to_json

from idos.hardware.core.source import Block
from idos.monitor.messages import Encoder, json_text
from tests.monitor.bed.world import INFO

ABOUT = SimpleNamespace(bed="1", id="a", simulated=True, eeg=INFO.eeg, ecg=INFO.ecg)
SAMPLES = st.lists(st.floats(-1e9, 1e9) | st.sampled_from([np.nan, np.inf]), min_size=1, max_size=9)


@pytest.mark.parametrize("zone", [UTC, ZoneInfo("UTC"), ZoneInfo("Europe/London"), None])
def test_json_is_as_pydantic_writes_it(zone):
    times = [datetime(2026, month, 5, 3, 0, 1, micro, zone) for month, micro in ((1, 0), (7, 1500))]
    value = {"text": 'Zoë "1"\n', "times": times, "numbers": [1, 2.0, 0.1, None, np.nan]}
    assert json_text(value) == to_json(value, inf_nan_mode="null").decode()


@given(SAMPLES, SAMPLES, st.booleans())
def test_waveforms_are_the_derivation_and_the_ecg_to_a_hundredth(first, ecg, two_leads):
    eeg = np.array([first, [0.123] * len(first)])[: 1 + two_leads]
    block = Block(np.asfortranarray(eeg), np.array(ecg), 128, 512)
    told = [json.loads(each.text) for each in Encoder(ABOUT).waveforms(block)]
    assert [(each["channel"], each["index"], each["t"]) for each in told] == [
        ("eeg", 128, 0.5),
        ("ecg", 512, 2.0),
    ]
    for each, samples in zip(told, (eeg[0] - 0.123 * two_leads, ecg), strict=True):
        assert each["samples"] == [x if np.isfinite(x) else None for x in np.round(samples, 2)]
