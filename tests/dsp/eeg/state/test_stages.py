"""The default model on real people. They are in its fit, so these are floors, not its accuracy."""

from itertools import groupby

import numpy as np
import pytest

from benchmarks import artefacts
from benchmarks.state import recorders, runs, sets
from benchmarks.state.runs import ASLEEP, Run, pooled, pooled_stages, truth_of
from idos.dsp import Processor, process
from idos.dsp.eeg.state.features import FEATURES
from idos.dsp.logged import LoggedProcessor
from tests.signals import shown_share, simulate


def run(case, seconds=86400):
    leads, rate = case.eeg()
    return Run.of(case, process(leads[:, : seconds * rate], rate).readings)


@pytest.fixture(scope="module")
def scored(data):
    return [run(case) for case in sets.scored(data)]


def of_kind(scored, *kinds):
    own = [each for each in scored if each.case.kind in kinds]
    return truth_of(pooled_stages(own)), pooled(own, "states")


@pytest.mark.parametrize(("kind", "least"), [("apnoea", 0.55), ("excerpt", 0.7), ("night", 0.86)])
def test_the_state_agrees_with_each_laboratorys_scorers(scored, kind, least):
    assert runs.kappa(*of_kind(scored, kind)) >= least


def test_wake_and_deep_sleep_are_found(scored):
    truth, called = of_kind(scored, "wake-deep")
    assert min(runs.share(truth, called, state, state) for state in ("wake", "deep")) >= 0.85
    assert runs.share(truth, called, "wake", "deep") <= 0.01
    assert runs.share(*of_kind(scored, "night"), "sleep", "wake") <= 0.1


def test_the_state_of_a_night_does_not_flicker(scored):
    (night,) = (each for each in scored if each.case.kind == "night")
    assert len(list(groupby(night.states))) < 1.5 * len(list(groupby(night.truth)))


def test_few_epochs_are_unknown_and_the_confident_ones_are_right(scored):
    truth, called = of_kind(scored, *sets.SCORED)
    sure = pooled(scored, "confidence") >= 0.85
    assert np.mean(called == "unknown") <= 0.05
    assert sure.mean() > 0.5
    assert np.mean((truth == called)[sure]) >= 0.93


def test_deep_sleep_with_few_spindles_is_not_slowed(scored):
    for each in scored:
        if np.sum(deep := each.truth == "deep") > 10:
            assert np.mean(each.reasons[29::30][deep] == "slowed") < 0.15, each.case.person


def test_rem_is_asleep_and_is_marked(scored):
    rem = pooled_stages(scored) == "R"
    assert np.isin(pooled(scored, "states")[rem], ASLEEP).mean() >= 0.9
    assert runs.f1(rem, pooled(scored, "rem")) >= 0.5


def test_rem_is_true_or_false_only_while_asleep():
    output = process(simulate(1500, "W:3,N2:6,N3:6,N2:3,R:7")[0], 256)
    shown = {(r.state, r.rem) for r in output.readings}
    assert shown == {
        *(("unknown", None), ("wake", None)),
        *(("sleep", False), ("sleep", True), ("deep", False)),
    }
    assert [e.rem for e in output.epochs] == [r.rem for r in output.readings[29::30]]
    assert output.epochs[-1].rem


def test_awake_people_read_as_awake_and_raise_no_alarm_about_their_brain(data):
    awake = [run(case, 300) for case in sets.awake(data)]
    assert np.mean(np.hstack([each.states[30:] for each in awake]) == "wake") >= 0.93
    assert [each.case.path.name for each in awake if each.alarms - {"lead_off"}] == []


def test_steady_blinking_raises_no_alarm(scored):
    (forehead,) = (each for each in scored if each.case.person == "SC400")
    assert forehead.alarms == set()
    assert runs.share(forehead.truth, forehead.called, "wake", "wake") >= 0.95


def test_a_day_awake_is_not_normalised_into_sleep(data):
    wake, processor = artefacts.excerpt(data, artefacts.WAKE), Processor(128)
    for _ in range(48):
        last = processor.feed(wake).readings[-1]
    assert last.sleep_24h_s < 0.02 * last.t
    assert last.state == "wake"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("artefact", "epochs", "state"),
    [
        (recorders.sweat, (480, 492), "sleep"),
        (recorders.rattle, (30, 42), "wake"),
        (recorders.blinks, (30, 42), "wake"),
    ],
)
def test_sweat_a_ventilator_and_blinks_leave_the_true_state(data, artefact, epochs, state, seed):
    eeg = artefacts.excerpt(data, epochs)
    readings = process(eeg + artefact(eeg, 128, np.random.default_rng(seed)), 128).readings[90:]
    assert shown_share(readings, state, "movement") >= 0.9


def test_the_gain_changes_no_feature():
    eeg, _ = simulate(600, "N2:5,N3:5")
    usual, halved = LoggedProcessor(256), LoggedProcessor(256)
    usual.feed(eeg), halved.feed(eeg / 2)
    features = (each.features[-1].stages[: len(FEATURES)] for each in (usual, halved))
    np.testing.assert_allclose(*features, atol=0.01)
