import numpy as np
import pytest

from benchmarks import transients
from benchmarks.recordings import first_signal
from idos.analysis import Hypnogram, analyze
from idos.analysis.measures.transients import Transient, during_sleep, in_block, regular_rate
from tests.signals import noise, simulate


@pytest.fixture(scope="module")
def night(data):
    return transients.subjects(data, "night-*")[0]


def test_spindles_added_to_real_deep_sleep_are_found(night):
    found, added = transients.added_spindles(*night)
    assert found > 0.95 * added > 50


def test_real_wake_in_real_sleep_is_an_arousal_and_other_sleep_is_not(night):
    found, added = transients.spliced_arousals(*night)
    assert found > 0.75 * added > 20
    found, added = transients.spliced_arousals(*night, "N3")
    assert found < 0.1 * added


def test_arousals_agree_with_a_persons_scoring(data):
    path = data / "scored/slp03.edf"
    scored, found, asleep = transients.arousal_epochs(path, live=False)
    _, from_eeg, _ = transients.arousal_epochs(path, live=False, with_ecg=False)
    with_heart, without, every = (transients.f1(scored, each) for each in (found, from_eeg, asleep))
    assert with_heart > without > max(0.5, every)


def test_a_sound_sleeper_has_a_usual_arousal_index(data):
    path = data / "scored/prerau-cycle.edf"
    results = analyze(*first_signal(path), hypnogram=path.with_suffix(".hypnogram.txt"))
    assert 8 < results.summary["night"]["arousal_index"]["sleep"] < 25


@pytest.mark.parametrize(("origin", "kept"), [("live", [100, 200]), ("person", [])])
def test_the_live_state_need_only_read_sleep_within_a_minute(origin, kept):
    stages = Hypnogram(np.array(["W"] * 5 + ["N3"] + ["W"] * 9), origin=origin)
    candidates = [Transient("arousal", t, 5) for t in (40, 100, 200, 300)]
    assert [e.t for e in during_sleep(candidates, stages, 0, lambda _: True)] == kept


@pytest.mark.parametrize(
    ("peak", "reason", "kept"),
    [(70, None, [100, 200]), (64, None, [200]), (70, "irregular", [200]), (None, None, [200])],
)
def test_a_slight_rise_is_an_arousal_only_if_a_regular_heart_speeds_up(peak, reason, kept):
    rates = [regular_rate(peak if t % 100 in range(5, 20) else 60, reason) for t in range(300)]
    candidates = [Transient("possible_arousal", t, 5) for t in (100, 150, 198)]
    candidates.append(Transient("arousal", 200, 5))
    stages = Hypnogram(np.array(["N2"] * 10))
    found = during_sleep(candidates, stages, 0, lambda _: True, lambda a, b: rates[a:b])
    assert found == [Transient("arousal", t, 5) for t in kept]


@pytest.mark.parametrize("per_minute", [12, 16, 20])
def test_a_ventilators_rattle_is_no_spindle_and_spindles_between_stay(night, per_minute):
    eeg, rate, stages = night
    first = transients.settled_epochs(stages, ("N2",))[20] * 30 * round(rate)
    eeg = eeg[first:][: 360 * round(rate)]
    real, found = (
        [e for e in in_block(each, rate, 0) if e.kind == "spindle"]
        for each in (eeg, transients.with_rattle(eeg, rate, per_minute))
    )
    kept = transients.hits(found, [e.t for e in real], 1)
    assert kept >= 3
    assert len(found) - kept <= 0.1 * 5 * per_minute


def with_tone(bursts, hz, microvolts):
    eeg, _ = simulate(900, "N3:15")
    eeg, t = eeg[0] - eeg[1], np.arange(900 * 256) / 256
    for start, seconds in bursts:
        eeg += microvolts * np.sin(2 * np.pi * hz * t) * ((start <= t) & (t < start + seconds))
    return eeg


def with_bursts(bursts, hz, microvolts, stages="N2"):
    scored = Hypnogram(np.resize(np.array(stages, "U2"), 30))
    return analyze(with_tone(bursts, hz, microvolts), 256, hypnogram=scored)


def test_an_arousal_lasts_three_seconds_and_follows_ten_of_sleep():
    bursts = [(200, 1), (298, 6), (400, 5), (410, 5), (760, 6)]
    results = with_bursts(bursts, 22, 20, ["N2"] * 22 + ["W"] * 8)
    found = [(e.t, e.duration_s) for e in results.events if e.kind == "arousal"]
    np.testing.assert_allclose(found, [(298, 6), (400, 5)], atol=1.3)
    assert results.summary["night"]["arousal_index"]["sleep"] == pytest.approx(2 / 11 * 60, 0.01)
    assert results.summary["night"]["arousals_from"] == "detector"


def test_a_spindle_has_its_time_and_frequency_also_across_two_blocks():
    events = with_bursts([(299.5, 1)], 13.5, 30).events
    (spindle,) = (e for e in events if 299 < e.t < 301)
    assert spindle[1:] == pytest.approx((299.5, 1, 13.5), abs=0.3)


def test_wake_a_dead_lead_and_a_gap_have_no_events():
    assert with_bursts([(299.5, 1)], 13.5, 30, "W").events == []
    eeg = np.concatenate([np.zeros(300 * 256), np.full(300 * 256, np.nan), noise(5, 256)])
    results = analyze(eeg, 256, hypnogram=Hypnogram(np.array(["N2"] * 20)))
    assert (results.events, results.summary["night"]["arousal_index"]["sleep"]) == ([], None)


def test_the_index_counts_only_sleep_that_has_an_eeg():
    beyond_the_signal = Hypnogram(np.array(["N2"] * 60))
    results = analyze(with_tone([(400, 5)], 22, 20), 256, hypnogram=beyond_the_signal)
    assert results.summary["night"]["arousal_index"]["sleep"] == 4
