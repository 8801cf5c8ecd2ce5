from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import artefacts, recordings
from benchmarks.state import runs
from idos.dsp import Processor, Reading, Thresholds, process
from idos.dsp.eeg import quality
from idos.dsp.eeg.state.terms import EVIDENCE
from idos.dsp.eeg.state.tracker import StateTracker
from tests.signals import simulate


def scored_run(path):
    scored = recordings.scored(path)
    truth = runs.truth_of(scored.stages)
    truth[np.ptp(scored.eeg.reshape(len(truth), -1), axis=1) < 1] = ""
    readings = process(scored.eeg, scored.rate).readings[29::30]
    shown = np.array([r.state_reason or r.state for r in readings])
    return truth, shown, np.array([r.confidence or 0 for r in readings])


def test_the_real_night_agrees_with_its_scorer_and_does_not_flicker(data):
    truth, shown, confidence = scored_run(data / "eeg/night-ucddb018.edf")
    assert runs.kappa(truth, shown) >= 0.87
    assert runs.share(truth, shown, "sleep", "wake") <= 0.12
    assert len(list(groupby(shown))) < 1.5 * np.sum(truth[1:] != truth[:-1])
    assert np.mean(confidence >= 0.85) >= 0.4
    assert np.mean((truth == shown)[confidence >= 0.85]) >= 0.95


def test_wake_and_deep_are_found_and_little_sleep_is_refused(data):
    runs = [scored_run(path) for path in sorted(data.glob("eeg/wake-deep-*.edf"))]
    wake, deep, wake_as_deep = np.nanmean([report.found(*run[:2]) for run in runs], axis=0)
    assert min(wake, deep) >= 0.8
    assert wake_as_deep <= 0.01
    in_sleep = np.hstack([shown[truth == "deep"] for truth, shown, _ in runs])
    assert np.isin(in_sleep, report.NOT_SLEEP).mean() <= 0.03


def test_an_awakening_shows_within_45_seconds(data):
    drowsy, wake = np.array(list(artefacts.awakening_delays(data))).T.reshape(2, 2, 18)
    assert np.percentile(drowsy, 95) <= 45, "after quiet wake too, the screen no longer says asleep"
    assert wake[:, 8:14].max() <= 45


def test_a_day_awake_is_not_normalised_into_sleep(data):
    wake, processor = artefacts.excerpt(data, artefacts.WAKE), Processor(128)
    for _ in range(72):
        last = processor.feed(wake).readings[-1]
    assert last.sleep_24h_s < 0.02 * 86400
    assert last.state == "wake"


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


def test_the_gain_changes_no_state():
    eeg, _ = simulate(900, "W:3,N2:5,N3:7")
    usual, doubled = ([e.state for e in process(gain * eeg, 256).epochs] for gain in (1, 2))
    assert np.mean(np.array(usual) == doubled) > 0.9
    assert set(usual) == {"wake", "sleep", "deep"}
