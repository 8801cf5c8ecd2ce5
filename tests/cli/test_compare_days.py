import unicodedata

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.cli.test_compare import compared, results

RNG = np.random.default_rng(0)
DAYS = pd.DataFrame(
    {
        "pseudonym": f"{patient:02}",
        "date": f"2026-01-{day:02}",
        "period": period,
        "recorded_min": 540,
        "unknown_min": 400 if patient == 10 or (patient, day) == (2, 6) else 27,
        "sleep_min": round(RNG.normal(200 + 90 * (patient > 5), 30) / (1 + (period == "day")), 2),
        "deep_min": round(RNG.gamma(2, 0.001), 5),
    }
    for patient in range(1, 12)
    for day in range(5, 7 + patient % 3)
    for period in ("day", "night")
)
GROUP = {n: "earplugs" if n > 5 else "usual care" for n in (*range(1, 11), 12)}
GROUPS = "pseudonym,group\n" + "".join(f"{n:02},{group}\n" for n, group in GROUP.items())
TABLE = DAYS.to_csv(index=False)


def by_hand(rows):
    means = rows[rows.unknown_min < 270].groupby(rows.pseudonym.astype(int)).sleep_min.mean()
    return [each for _, each in means.groupby(GROUP, sort=False)]


def test_each_patient_counts_once_and_what_is_left_out_is_told(tmp_path):
    result = compared(tmp_path, GROUPS, TABLE, "--primary", "Sleep min")
    usual, earplugs = by_hand(DAYS[DAYS.period == "night"])
    sleep, deep = (results(tmp_path).loc[name] for name in ("sleep_min", "deep_min"))
    assert (sleep["n_usual care"], sleep.n_earplugs, sleep.primary) == (5, 4, True)
    assert sleep.median_earplugs == pytest.approx(earplugs.median())
    assert sleep.p == sleep.p_corrected == pytest.approx(stats.mannwhitneyu(usual, earplugs).pvalue)
    assert (deep.primary, deep.software.startswith("idos-monitor ")) == (False, True)
    assert result.stdout.splitlines()[:2] == [
        "3 of 12 patients left out: 1 with no night that counts; 1 with no night in the table; "
        "1 with no group",
        "8 of 34 nights left out: 4 with coverage under 50%; 4 with no group",
    ]
    left_out = pd.read_csv(tmp_path / "out/left_out.csv")
    assert left_out.iloc[3].tolist() == [
        "night",
        2,
        "2026-01-06",
        "usual care",
        "coverage under 50%",
    ]
    assert pd.read_csv(tmp_path / "out/patients.csv").nights.sum() == 26
    page = (tmp_path / "out/report.html").read_text()
    assert ("Deep sleep, min" in page, "deep_min" in page) == (True, False)
    assert f"Effect {deep.effect:.3g}".replace("-", "−") in page
    assert "Sleep, min" in (tmp_path / "out/primary.svg").read_text()

    compared(tmp_path, GROUPS, None, "--period", "day", "--min-coverage", "20")
    days = DAYS[DAYS.period == "day"].assign(unknown_min=0)
    assert results(tmp_path).median_earplugs["sleep_min"] == pytest.approx(
        by_hand(days)[1].median()
    )


def test_tables_that_went_through_a_spreadsheet_give_the_same(tmp_path):
    compared(tmp_path, GROUPS, TABLE)
    clean = results(tmp_path)
    saved = DAYS.assign(
        pseudonym=DAYS.pseudonym.astype(int),
        date=pd.to_datetime(DAYS.date).dt.strftime("%d/%m/%Y"),
        period=DAYS.period.str.title(),
        blinded="FALSE",
    )
    saved = pd.concat([saved, saved[:3]]).to_csv(index=False, sep=";", decimal=",")
    groups = GROUPS.replace("pseudonym,group", "Patient;Arm").replace(",", ";") + "11;n/a\n"
    result = compared(tmp_path, groups, "Trial\n" + saved.replace("\n", ";\r\n"), encoding="utf-16")
    assert "1 with another row for the same date" in result.stdout
    assert results(tmp_path).equals(clean)


def test_a_night_that_was_hardly_recorded_has_little_coverage(tmp_path):
    table = TABLE + "01,2026-01-04,night,20,0,5,0\n"
    assert "5 with coverage under 50%" in compared(tmp_path, GROUPS, table).stdout
    table = DAYS.assign(coverage_percent=np.where(DAYS.pseudonym > "05", 60, 95)).to_csv(
        index=False
    )
    assert "95% in usual care, 60% in earplugs" in compared(tmp_path, GROUPS, table).stderr


def test_a_crossover_trial_is_paired_by_patient(tmp_path):
    nights = DAYS[DAYS.period == "night"]
    nights = nights.assign(group=np.where(nights.date == "2026-01-06", "masqué", "usual"))
    groups = nights[["pseudonym", "date", "group"]].to_csv(index=False)
    groups = unicodedata.normalize("NFD", groups[:200]) + groups[200:]
    assert "1 with no night in one of the groups" in compared(tmp_path, groups, TABLE).stdout
    pairs = nights[nights.unknown_min < 270].pivot_table("sleep_min", "pseudonym", "group").dropna()
    sleep = results(tmp_path).loc["sleep_min"]
    assert (sleep.test, sleep.n_usual) == ("wilcoxon", 9)
    assert sleep.p == pytest.approx(stats.wilcoxon(*pairs.to_numpy().T).pvalue)


@pytest.mark.parametrize(
    ("groups", "table", "options", "cause"),
    [
        (GROUPS + "1,earplugs\n", TABLE, [], "'1' is in two groups"),
        (GROUPS, TABLE, ["--primary", "sleep"], "no measure 'sleep'. There are sleep_min"),
        (GROUPS, TABLE, ["--min-coverage", "99"], "Lower --min-coverage"),
        (GROUPS, TABLE, ["--min-coverage", "0.8"], "give a percentage"),
        (GROUPS, TABLE.replace("night", "day"), [], "Give --period day"),
        (GROUPS, TABLE.replace("night,540", "night,all", 1), [], "of 01 on 2026-01-05 is not a"),
        (GROUPS, TABLE.replace(".", ",", 1), [], "line 2 has more cells"),
    ],
    ids=range(7),
)
def test_a_mistake_is_refused_with_its_cause(tmp_path, groups, table, options, cause):
    result = compared(tmp_path, groups, table, *options)
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr
