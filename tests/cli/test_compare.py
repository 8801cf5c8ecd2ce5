import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

from idos.cli.main import app

COHORT = "file,x,y\n" + "".join(f"n{n}.edf,{n * n},{'' if n == 2 else n % 4}\n" for n in range(9))
GROUPS = "file,group\n" + "".join(f"n{n}.edf,{'ab'[n > 3]}\n" for n in range(9))


def command(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)])


def compared(folder, groups, cohort=None, *options, encoding="utf-8"):
    (folder / "groups.csv").write_text(groups, encoding)
    if cohort:
        (folder / "cohort.csv").write_text(cohort, encoding)
    paths = folder / "cohort.csv", "--groups", folder / "groups.csv", "--out", folder / "out"
    return command("compare", *paths, *options)


def results(folder, name="comparison"):
    return pd.read_csv(folder / f"out/{name}.csv", index_col="measure")


@pytest.fixture(scope="module")
def sleep_edf(data, tmp_path_factory):
    """The folder of its cohort, and the cohort with each night's subject and group."""
    folder, source = tmp_path_factory.mktemp("sleepedf"), data / "scoring/sleepedf"
    times = (source / "times.csv").read_text().replace("record,rec_start", "file,start")
    times = times.replace("lights_off", "Lights off")
    (folder / "times.csv").write_text(times)
    scorings = sorted(source.glob("SC*.txt"))
    result = command("hypnogram", *scorings, "--times", folder / "times.csv", "--out", folder)
    assert result.exit_code == 0, result.stderr
    nights = pd.read_csv(folder / "cohort.csv")
    assert nights.sol_min[0] == 5.5
    names = nights.night.str
    return folder, nights.assign(subject=names[3:5], group="night " + names[5])


def test_first_against_second_nights_equal_scipy_by_hand(sleep_edf):
    folder, nights = sleep_edf
    result = compared(folder, nights[["file", "group", "subject"]].to_csv(index=False))
    assert "SC4131E0" in result.stderr  # it has no second night
    table = results(folder)
    tested = table[table.p.notna()]
    assert len(tested) > 30
    without_ties = 0
    for measure, row in tested.iterrows():
        pairs = nights.pivot(index="subject", columns="group", values=measure).dropna()
        changes = np.diff(pairs.to_numpy()).ravel().round(9)
        if np.count_nonzero(changes) == len(set(abs(changes))) == len(changes):
            assert row.p == pytest.approx(stats.wilcoxon(changes).pvalue), measure
            without_ties += 1
        assert row.left_out == len(nights) - 2 * len(pairs)
    assert without_ties > 10
    page = (folder / "out/report.html").read_text()
    assert page.count("Pooled survival") == 3
    assert page.count('by group"') >= len(tested)

    compared(folder, nights[["file", "group"]].to_csv(index=False))
    first, second = (each.tst_min for _, each in nights.groupby("group"))
    assert results(folder).p["tst_min"] == pytest.approx(stats.mannwhitneyu(first, second).pvalue)


def test_own_weights_are_the_first_principal_component(sleep_edf):
    from sklearn.decomposition import PCA

    folder, nights = sleep_edf
    compared(folder, nights[["file", "group"]].to_csv(), None, "--sdi-reference", "Night 2")
    n = nights[(nights.group == "night 2") & nights.sdi.notna()]
    transformed = [np.log(n.waso_min), n.n1_min**0.5, n.n3_min, n.rem_min, np.log(n.sol_min + 0.5)]
    transformed += [np.log(n.sws_latency_min + 0.5), n.wake_periods_over_3min**0.5]
    (component,) = PCA(1).fit(stats.zscore(np.transpose(transformed))).components_
    weights = results(folder, "sdi_weights").weight
    assert abs(weights @ component) == pytest.approx(np.linalg.norm(weights))
    assert weights.n3_min + weights.rem_min < 0
    assert "sdi_own" in results(folder).index


def test_a_night_with_an_undefined_measure_is_counted_and_named(tmp_path):
    assert "n2.edf" in compared(tmp_path, GROUPS, COHORT).stderr
    y = results(tmp_path).loc["y"]
    assert (y.n_a, y.undefined, y.left_out_files) == (3, 1, "n2.edf")
    assert "Undefined in 1: n2.edf" in (tmp_path / "out/report.html").read_text()


def test_a_spreadsheets_tables_give_the_same_result(tmp_path):
    compared(tmp_path, GROUPS, COHORT)
    clean = results(tmp_path).p
    groups = GROUPS.replace(",", " ; ").replace(".edf", "").replace("file", "File") + ";\n"
    compared(tmp_path, groups, COHORT.replace(",", "\t"), encoding="utf-16")
    assert results(tmp_path).p.equals(clean)


def test_subjects_pair_however_their_numbers_are_written_and_n_a_is_no_group(tmp_path):
    subjects = ["01", "02", "03", "04", "1", "2.0", "3", "4"]
    rows = (f"n{n},{'ab'[n > 3]},{subject}\n" for n, subject in enumerate(subjects))
    groups = "file,group,subject\n" + "".join(rows) + "n8,n/a,\n"
    told = compared(tmp_path, groups, COHORT.replace("\n", ",\n")).stderr
    assert ("'01' and '1' count as one" in told, "in no group: n8.edf" in told) == (True, True)
    table = results(tmp_path)
    assert (list(table.index), table.test["x"], table.p["x"]) == (["x", "y"], "wilcoxon", 0.125)


def test_a_night_is_found_by_the_end_of_its_path_and_never_in_another_folder(tmp_path):
    cohort = "file,x\n" + "".join(f"/study/{arm}/{n}.edf,{n}\n" for arm in "ab" for n in (1, 2))
    groups = "file,group,id\na/1,a,1\na/2,a,2\nB\\1.edf,b,1\n../b/2.edf,b,2\n"
    assert "If the column 'id' pairs them" in compared(tmp_path, groups, cohort).stderr
    assert "not in the cohort" in compared(tmp_path, groups.replace("a/1", "c/1")).stderr
    assert "could be" in compared(tmp_path, groups.replace("a/1", "1")).stderr


def test_three_groups_get_pairs_and_their_names_stay_text(tmp_path):
    names = "<b>x", "=y", "z;=2"
    groups = "file,group\n" + "".join(f"n{n},{names[n // 3]}\n" for n in range(9))
    compared(tmp_path, groups, COHORT)
    pairs = results(tmp_path, "pairs").loc["x"]
    assert (results(tmp_path).test["x"], list(pairs.second)) == (
        "kruskal-wallis",
        ["'=y", *["z;'=2"] * 2],
    )
    assert list(pairs.p_corrected) == pytest.approx([0.3] * 3)
    assert ";=" not in (tmp_path / "out/comparison.csv").read_text()
    assert "<b>" not in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        (GROUPS.replace("n8.edf,b", "n8.edf,c"), "'c' has only one night"),
        (GROUPS.replace("n8", "n88"), "'n88.edf' is not in the cohort"),
        (GROUPS.replace("n8", "n7"), "listed twice"),
        (GROUPS.replace(",b", ",A"), "only the group"),
        (GROUPS.replace("n8.edf,b", "n8.edf,"), "has no group"),
        (GROUPS.replace("group", "arm"), "needs the headings"),
        (GROUPS.replace("\n", ",subject\n"), "nights in the group"),
    ],
)
def test_a_bad_table_of_groups_is_refused_with_its_cause(tmp_path, groups, cause):
    result = compared(tmp_path, groups, COHORT)
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "out").exists()
