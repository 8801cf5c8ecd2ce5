from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import artefacts
from idos.dsp import Night, Processor, Reading, Thresholds, process
from idos.dsp.eeg import quality
from idos.dsp.eeg.state.model import DEFAULT
from idos.dsp.eeg.state.terms import EVIDENCE
from idos.dsp.eeg.state.tracker import StateTracker
from idos.dsp.resumed import ResumedProcessor
from idos.dsp.sleep_log import SleepLog
from idos.monitor.storage.recording_file import MEMORY
from tests.signals import noise, shown_share, simulate


def test_an_awakening_shows_within_45_seconds(data):
    drowsy, wake = np.array(list(artefacts.awakening_delays(data))).T
    assert drowsy.max() <= 45, "after quiet wake too, the screen no longer says asleep"
    assert np.percentile(wake, 85) <= 45
    assert wake.max() <= 105


def test_it_starts_unknown_and_needs_no_set_up():
    readings = process(simulate(30, "N3:1")[0], 256).readings
    assert (readings[0].state, readings[0].state_reason) == ("unknown", "warming_up")
    assert (readings[-1].state, readings[-1].state_reason) == ("deep", None)
    assert 0.5 < readings[-1].confidence < 1


def test_after_a_long_loss_the_old_state_is_not_resumed():
    readings = process(simulate(300, "N3:2,W:3", "lead_off@100-200")[0], 256).readings
    assert {r.state for r in readings[109:]} == {"unknown", "wake"}


@pytest.mark.parametrize(
    ("wake", "deep", "expected"),
    [(0.002, 0.001, "wake"), (0.03, 0.003, "sleep"), (0.5, 0.1, "deep")],
)
def test_in_the_papers_mode_the_thresholds_decide(wake, deep, expected):
    eeg, _ = simulate(320, "N2:6", "lead_off@300-320")
    readings = process(eeg, 256, thresholds=Thresholds(wake, deep)).readings
    assert [readings[t].state for t in (200, 299, 310)] == ["unknown", expected, "unknown"]


@pytest.mark.parametrize("values", [(0.003, 0.03), (0.03, 0), (float("nan"), 0.1)])
def test_impossible_thresholds(values):
    with pytest.raises(ValueError, match="wake above deep"):
        Thresholds(*values)


FAULTS = st.sampled_from(
    ["missing", "flat", "amplitude", "clipping", "mains", "movement", "muscle", "coarse"]
)


@given(st.lists(st.tuples(st.none() | FAULTS, st.booleans(), st.integers(1, 80)), max_size=12))
def test_no_run_of_faults_turns_wake_into_sleep_and_unknown_has_a_reason(runs):
    tracker = StateTracker()
    for fault, restless, seconds in runs:
        evidence = np.zeros(1, EVIDENCE)
        evidence["levels"][0, :2] = np.nan if fault else (-1.2, -0.8)
        evidence["views"], evidence["waveforms"] = 1, np.nan
        evidence["fault"] = quality.FAULTS.index(fault)
        evidence["restless"] = restless and fault == "movement"
        for _ in range(seconds):
            tracker.advance(evidence, [call := Reading(t=tracker.t + 1)])
            assert call.state in ("wake", "unknown")
            unknown = call.state == "unknown"
            assert unknown == (call.state_reason is not None) == (call.confidence is None)
        if fault and seconds >= 60:
            assert call.state == "unknown"


def test_filtered_eeg_and_sedation_claim_no_sleep():
    eeg, _ = simulate(300, "N3:5")
    assert Processor(256, filtered=True).feed(eeg).readings[-1].state_reason == "filtered"
    own = Processor(256, filtered=True, thresholds=Thresholds(0.03, 0.003))
    assert own.feed(eeg).readings[-1].state == "deep"
    processor = Processor(256)
    processor.sedation = "paralysed"
    last = processor.feed(eeg).readings[-1]
    assert (last.state, last.state_reason, last.sleep_24h_s) == ("unknown", "paralysed", 0)


def test_near_the_boundary_it_is_drowsy_and_not_sure():
    readings = process(simulate(900, "W:4,N1:5,N2:6")[0], 256).readings
    assert (readings[200].state, readings[200].drowsy) == ("wake", False)
    assert (readings[-1].state, readings[-1].drowsy) == ("sleep", False)
    last_awake = max(r.t for r in readings[:540] if r.state == "wake")
    assert readings[last_awake - 1].drowsy
    assert max(r.confidence for r in readings if r.drowsy) < 0.8


def resumed(memory, begin, known_until):
    return ResumedProcessor(
        256, None, filtered=False, passband=None, model=DEFAULT, memory=memory,
        log=SleepLog(None, Night()), begin=begin, known_until=known_until,
    )  # fmt: skip


def test_the_patients_history_survives_a_restart():
    eeg, _ = simulate(1800, "W:8,N2:8,N3:8,N2:6")
    whole = resumed(None, 0, 0)
    whole.feed(eeg[:, : 1500 * 256])
    again = resumed(MEMORY.validate_json(MEMORY.dump_json(whole.memory)), 1140, 1500)
    later = again.feed(eeg[:, 1140 * 256 :]).readings
    unbroken = whole.feed(eeg[:, 1500 * 256 :]).readings
    assert [r.state for r in later[5:]] == [r.state for r in unbroken[5:]]
    for name, values in whole.memory.means.items():
        assert again.memory.means[name] == pytest.approx(values, abs=1e-3), name


def test_another_models_memory_cells_are_not_taken_over_but_the_history_is():
    eeg, before = simulate(300, "N3:5")[0], resumed(None, 0, 0)
    before.feed(eeg[:, : 270 * 256])
    cells = {}
    for model in (DEFAULT.label, "other@00000000"):
        again = resumed(replace(before.memory, model=model), 240, 270)
        again.feed(eeg[:, 240 * 256 : 270 * 256])
        assert again.memory.means["history_mean"] == before.memory.means["history_mean"]
        cells[model] = np.abs(again.memory.means["cells"]).max()
    assert cells[DEFAULT.label] > 0.5 > cells["other@00000000"] == 0


def test_what_the_last_release_remembered_of_a_patient_still_resumes():
    memory = MEMORY.validate_json(
        (Path(__file__).parents[3] / "public/memory-v2.json").read_bytes()
    )
    processor = resumed(memory, 240, 600)
    last = processor.feed(simulate(660, "W:5,N2:6")[0][:, 240 * 256 :]).readings[-1]
    assert (last.t, last.state) == (660, "sleep")
    assert processor.memory.baseline.epochs > memory.baseline.epochs > 0
    assert processor.memory.means["history_seconds"][0] > 400


@pytest.mark.parametrize(
    "damage",
    [{"history_seconds": [-5]}, {"seconds": [1e30]}, {"quick": [0]}, {"quick": [np.nan] * 8}],
)
def test_a_damaged_history_is_learned_again(damage):
    eeg, before = simulate(120, "W:2")[0], resumed(None, 0, 0)
    before.feed(eeg[:, : 60 * 256])
    memory = replace(before.memory, means=before.memory.means | damage)
    again = resumed(memory, 0, 60)
    assert again.feed(eeg).readings[-1].state == "wake"
    assert again.memory.means["history_seconds"] == [119]


@pytest.mark.parametrize(("epochs", "state"), [((30, 50), "wake"), ((300, 320), "deep")])
def test_a_test_signal_is_not_remembered_as_the_patients_eeg(data, epochs, state):
    sine = 50 * np.sin(2 * np.pi * 10 * np.arange(60 * 128) / 128) + noise(60, 128) / 15
    readings = process(np.hstack([sine, artefacts.excerpt(data, epochs)]), 128).readings
    assert shown_share(readings[150:], state) > 0.9


def test_without_a_whole_spectrum_the_old_state_is_not_kept():
    eeg, _ = simulate(300, "W:2,N3:3")
    eeg[:, 120 * 256 :: 2 * 256] = np.nan
    assert {r.state for r in process(eeg, 256).readings[185:]} == {"unknown"}
