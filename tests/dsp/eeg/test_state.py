from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import artefacts, fit, scoring, state
from idos.dsp import Processor, Thresholds, process
from idos.dsp.eeg.depth import FITTED
from idos.dsp.eeg.state.terms import Evidence, StateTracker
from tests.signals import simulate


def test_the_real_night_agrees_with_its_scorer_and_does_not_flicker(data):
    truth, output = state.night(data)
    assert scoring.kappa(truth, state.epoch_states(output)) >= 0.82
    bouts = [len(list(run)) for _, run in groupby(r.state for r in output.readings[30:])]
    assert min(bouts) >= 20
    assert len(bouts) < 2 * np.sum(truth[1:] != truth[:-1])


def test_wake_and_deep_are_found_in_other_subjects(data):
    each = [scoring.found(s.truth, scoring.states(s, FITTED)) for s in scoring.wake_deep(data)]
    wake, deep, wake_as_deep = np.nanmean(each, axis=0)
    assert min(wake, deep) >= 0.8
    assert wake_as_deep <= 0.01


def test_the_model_file_is_what_the_script_fits(data):
    refitted = fit.fit(data)
    for ours, stored in ((refitted.wake, FITTED.wake), (refitted.deep, FITTED.deep)):
        assert ours.weights == pytest.approx(stored.weights, abs=0.015)
        assert ours.threshold == pytest.approx(stored.threshold, abs=0.025)


def test_the_benchmarks_shortcut_gives_the_processors_states(data):
    subject = scoring.from_eeg(data / "eeg/night-ucddb018.edf")
    assert list(scoring.states(subject, FITTED)) == list(state.epoch_states(state.night(data)[1]))


def test_an_awakening_shows_within_45_seconds(data):
    assert max(artefacts.awakening_delays(data)) <= 45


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
    ["missing", "flat", "amplitude", "clipping", "mains", "movement", "muscle"]
)


@given(st.lists(st.tuples(st.none() | FAULTS, st.booleans(), st.integers(1, 80)), max_size=12))
def test_no_run_of_faults_turns_wake_into_sleep_and_unknown_has_a_reason(runs):
    tracker = StateTracker()
    for fault, restless, seconds in runs:
        score = np.nan if fault else 0.1
        for _ in range(seconds):
            call = tracker.step(
                Evidence(score, score, score, fault, restless and fault == "movement")
            )
            assert call.state in ("wake", "unknown")
            assert (
                (call.state == "unknown") == (call.reason is not None) == (call.confidence is None)
            )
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
