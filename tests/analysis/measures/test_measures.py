import math
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from idos.analysis import Hypnogram, sleep_measures
from idos.analysis.epoch_series import EpochSeries
from idos.analysis.measures.agreement import of_table
from idos.analysis.measures.survival import kaplan_meier, weibull
from idos.analysis.measures.undefined import flattened, settled
from idos.analysis.measures.whole_night import night_measures
from idos.dsp import Epoch

NIGHT = "W:12 N1:4 N2:6 W:0.5 N2:25 N3:20 R:10 N2:5 R:5 W:3 N2:40 W:4 N1:0.5 W:1 N2:20 R:15 W:9"


def hypnogram(text, **options):
    parts = (part.split(":") for part in text.split())
    return Hypnogram(
        np.array([s for s, m in parts for _ in range(round(2 * float(m)))], "U2"), **options
    )


def picked(measures, *names):
    return [dict(flattened(measures))[name] for name in names]


def test_a_night_worked_out_on_paper():
    measures = sleep_measures(hypnogram(NIGHT, arousals=[60, 1500, 4200]))
    expected = {
        "tst_min": 150.5,
        "sol_min": 12,
        "waso_min": 8.5,
        "awakenings": 4,
        "transitions": 14,
        "wake_periods_over_3min": 1,
        "sws_latency_min": 35.5,
        "rem_latency_min": 55.5,
        "n1_min": 4.5,
        "rem_min": 30,
        "cycles": 2,
        "first_cycle.tst_min": 75,
        "first_cycle.waso_min": 0.5,
        "perceived_sol_min": 22.5,
        "perceived_sol_variants.ignoring_short_wake_min": 12,
        "perceived_sol_variants.efficient_window_min": 12,
        "arousal_index.rem": 2,
        "weibull.wake.bouts": 3,
        "weibull.nrem.bouts": 5,
    }
    assert dict(zip(expected, picked(measures, *expected), strict=True)) == expected
    parts = [
        0.326 * (math.log(8.5) - 3.27) / 0.46,
        0.110 * (math.sqrt(4.5) - 4.28) / 1.29,
        -0.279 * (20 - 68.69) / 26.15,
        -0.167 * (30 - 113.99) / 22.16,
        0.177 * (math.log(12.5) - 2.59) / 0.88,
        0.224 * (math.log(36) - 2.74) / 0.29,
        0.315 * (1 - 0.88) / 0.72,
    ]
    assert [measures["sdi"], *measures["sdi_contributions"].values()] == pytest.approx(
        [sum(parts), *parts]
    )


def test_a_reported_latency():
    told = sleep_measures(hypnogram(NIGHT), reported_latency_min=30)["perception"]
    # Every length from 10 to 60 min predicts the bout at 22.5 min, which comes nearest.
    assert (told["sfpi_min"], told["sleep_during_subjective_latency_min"]) == (35, 17.5)
    assert (told["misperception_min"], told["explained_min"], told["residual_min"]) == (
        18,
        10.5,
        7.5,
    )


@pytest.mark.parametrize(
    ("night", "origin", "reason"),
    [
        ("W:60", "person", "no sleep"),
        ("N2:9 W:5 N2:9", "person", "no slow-wave"),
        ("N2:9 N3:9", "person", "no wake after"),
        ("S:9 W:5 N3:9", "live", "five-stage"),
        ("?:60", "live", "no epoch has a stage"),
    ],
)
def test_an_undefined_index_says_why(night, origin, reason):
    measures = sleep_measures(hypnogram(night, origin=origin))
    assert measures["sdi"] is None
    assert reason in measures["reasons"]["sdi"]


@given(
    st.lists(
        st.tuples(st.sampled_from(["W", "N1", "N2", "N3", "R", "?"]), st.integers(1, 80)),
        max_size=12,
    )
)
def test_every_measure_is_finite_or_has_a_reason(parts):
    measures = sleep_measures(
        hypnogram(" ".join(f"{s}:{n / 2}" for s, n in parts)), reported_latency_min=20
    )
    for name, value in flattened(measures):
        assert (
            name in measures["reasons"]
            if value is None
            else isinstance(value, str) or math.isfinite(value)
        )


def test_survival_equals_scipys_also_with_censoring():
    lengths = np.ceil(2 * stats.weibull_min.rvs(0.8, scale=9, size=60, random_state=0)) / 2
    seen = np.arange(60) % 5 > 0
    bouts, data = (
        list(zip(lengths.tolist(), seen.tolist(), strict=True)),
        stats.CensoredData(lengths[seen], right=lengths[~seen]),
    )
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert list(weibull(bouts).values()) == pytest.approx([shape, scale, 60], rel=1e-3)
    minutes, shares = np.array(kaplan_meier(bouts)).T
    np.testing.assert_allclose(shares, stats.ecdf(data).sf.evaluate(minutes))


def test_the_papers_pooled_table():
    found = of_table(np.array([[19734, 1429, 1], [1374, 9153, 874], [19, 653, 2571]]))
    assert (found["kappa"], found["kappa_two_classes"]) == pytest.approx((0.776, 0.837), abs=5e-4)
    assert found["deep"] == pytest.approx(
        {"sensitivity": 2571 / 3243, "specificity": 1 - 875 / 32565}
    )


def of(night, **options):
    scored = hypnogram(night)
    series = EpochSeries(datetime(2026, 1, 5, 21), **options)
    series.add(
        [
            Epoch(epoch=n, t=30 * n, lf_nu=n, hf_nu=1, ln_lf_nu=0, ln_hf_nu=0)
            for n in range(len(scored.stages))
        ]
    )
    return settled(night_measures(series, scored, 0, None))


def test_the_three_periods_around_onset_use_the_windows_that_fit():
    onset = of("W:20 N1:1 W:14 N2:60")["onset_hrv"]
    assert (onset["latency_min"], onset["latency_class"]) == (35, "long")
    assert picked(onset, "first_in_bed.lf_nu", "before_onset.lf_nu", "after_onset.lf_nu") == [
        14.5,
        64.5,
        84.5,
    ]
    assert "under 10 min" in of("W:9 N2:60")["reasons"]["onset_hrv.before_onset.lf_nu"]


def test_day_and_night_bouts_and_care_events():
    events = [(600, "noise"), (5340, "turning"), (5800, "suction")]
    ward = of("N2:90 W:10 N2:10 W:520 N2:20", events=events)["icu"]
    days = [(day["date"], day["day_sleep_min"], day["night_sleep_min"]) for day in ward["days"]]
    assert days == [("2026-01-05", 60, 40), ("2026-01-06", 20, 0)]
    assert (ward["longest_bout_min"], ward["long_bout_percent"]) == (
        90,
        pytest.approx(100 * 110 / 120),
    )
    assert [event["followed_by_awakening"] for event in ward["events"]] == [False, True, None]
