import json
from collections import Counter
from datetime import datetime, time

import edfio
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idos.analysis import read_hypnogram, sleep_measures
from idos.analysis.scoring.placing import offset_of
from tests.cli.test_compare import command

STAGES = ["W", "W", "N1", "N2", "?", "N3", "N3", "R", "W"]
RK = ["0", "0", "1", "2", "9", "3", "4", "5", "0"]
CLOCKS = [
    "23:58:00",
    "23:58:30",
    "23:59:00",
    "23:59:30",
    *(f"00:0{n // 2}:{n % 2 * 3}0" for n in range(5)),
]
REMLOGIC = "RemLogic Event Export\nPatient:\tQuill, Z\n\nEvents Included:\nSLEEP-REM\n\n"
REMLOGIC += "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\n" + "".join(
    f"x\t{clock}\tSLEEP-{'REM' if code == '5' else 'S' + code}\t30\nW\t{clock}\tMCAP-A1\t4\n"
    for clock, code in zip(CLOCKS, RK, strict=True)
    if code != "9"
)
NAMES = dict(
    zip(
        "0123459",
        ["Wake", *(f"Stage {n} sleep" for n in "1234"), "REM sleep", "Unscored"],
        strict=True,
    )
)
EVENT = "<ScoredEvent><EventType>{}</EventType><EventConcept>{}</EventConcept>"
EVENT += "<Start>{}</Start><Duration>{}</Duration></ScoredEvent>"
NSRR = "".join(
    EVENT.format("Stages|Stages", f"{NAMES[c]}|{c}", 30 * n, 30) for n, c in enumerate(RK)
)
NSRR += EVENT.format("Arousals|Arousals", "Arousal|Arousal ()", 100, 5)
NSRR = f"<PSGAnnotation><ScoredEvents>{NSRR}</ScoredEvents></PSGAnnotation>"
COMPUMEDICS = "".join(f"<SleepStage>{code}</SleepStage>" for code in RK)
COMPUMEDICS = f"<EpochLength>30</EpochLength><SleepStages>{COMPUMEDICS}</SleepStages>"
COMPUMEDICS = f'<?xml version="1.0"?><CMPStudyConfig>{COMPUMEDICS}</CMPStudyConfig>'
TABLE = "onset;duration;stage\n" + "".join(f"{30 * n},0;30,0;{s}\n" for n, s in enumerate(STAGES))
FILES = {
    "list": "\n".join(STAGES),
    "titled": "Night 3, scored twice\n\n" + "\n\n".join(STAGES).lower(),
    "worded": "\n".join(f"Sleep stage {name}" for name in "WW12?34RW"),
    "letters and numbers": "\n".join("WW12M34RW"),
    "numbered": "Epoch,Stage\n"
    + "".join(f"{n},{s}\n" for n, s in enumerate(STAGES, 1) if s != "?"),
    "timed without headings": "".join(f"{c} {s}\n" for c, s in zip(CLOCKS, STAGES, strict=True)),
    "table": TABLE,
    "json": json.dumps({"stages": [None if s == "?" else s for s in STAGES]}),
    "remlogic": REMLOGIC,
    "remlogic with dots": REMLOGIC.replace(":", "."),
    "remlogic as a spreadsheet saves it": REMLOGIC.replace(",", "").replace("\t", ",").upper(),
    "nsrr": NSRR,
    "compumedics": COMPUMEDICS,
}


def read(folder, content, **options):
    (folder / "scoring").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_hypnogram(folder / "scoring", **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", FILES)
def test_every_kind_gives_the_same_stages(tmp_path, kind, encoding):
    scored = read(tmp_path, FILES[kind].replace("\n", "\r\n").encode(encoding))
    assert list(scored.stages) == STAGES
    assert scored.start == (time(23, 58) if "remlogic" in kind or "timed" in kind else None)
    assert scored.arousals == ([100] if kind == "nsrr" else None)


def test_edf_annotations_with_lights(tmp_path):
    notes = [edfio.EdfAnnotation(60 + 30 * n, 30, f"Sleep stage {s}") for n, s in enumerate(STAGES)]
    edfio.Edf(
        [], annotations=[*notes, edfio.EdfAnnotation(75, None, "Lights off")], starttime=time(22)
    ).write(tmp_path / "a")
    scored = read_hypnogram(tmp_path / "a")
    assert (list(scored.stages), scored.start.time()) == (STAGES, time(22, 1))
    assert sleep_measures(scored)["sol_min"] == 0.75


def test_numbers_need_their_coding(tmp_path):
    with pytest.raises(ValueError, match="--coding"):
        read(tmp_path, "\n".join(RK))
    assert list(read(tmp_path, "\n".join(RK), coding="rk").stages) == STAGES
    assert list(read(tmp_path, "[0, 4.0]", coding="aasm").stages) == ["W", "R"]
    with pytest.raises(ValueError, match=r"line 5 .* code 9"):
        read(tmp_path, "\n".join(RK), coding="aasm")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("Dear diary", "no sleep stages"),
        ("W\nN2\nN2\nN2\nN2\nQuill\nN2", "line 6"),
        (TABLE + "30;30;N3\n", "two stages"),
        (TABLE + "soon;30;N3\n", "line 11"),
        ("<a>", "not valid XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities"),
        ("[" * 100_000, "not valid JSON"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals_name_the_cause_and_never_a_patient(tmp_path, content, cause):
    with pytest.raises(ValueError, match=cause) as error:
        read(tmp_path, content)
    assert "Quill" not in str(error.value)


@given(
    st.sampled_from(list(FILES.values())),
    st.integers(0, 700),
    st.integers(0, 30),
    st.text("019:.,;\t\n-eW<>[\0", max_size=9),
)
def test_any_damage_gives_measures_or_a_refusal(tmp_path_factory, clean, at, removed, added):
    at %= len(clean)
    try:
        scored = read(tmp_path_factory.getbasetemp(), clean[:at] + added + clean[at + removed :])
    except ValueError:
        return
    assert "NaN" not in json.dumps(sleep_measures(scored, reported_latency_min=2))


@pytest.mark.parametrize(
    ("name", "counts", "start", "arousals"),
    [
        ("remlogic_nfle1.txt", (23, 11, 425, 279, 217), "23:00:14", 0),
        ("remlogic_nfle5.txt", (137, 40, 463, 249, 163), "22:48:25", 0),
        ("noxturnal_events_fr_utf16.csv", (213, 66, 466, 364, 249), "22:30:00", 22),
        ("noxturnal_events_fr_utf16_2.csv", (169, 38, 354, 141, 146), "23:46:00", 76),
        ("hmc_SN001_sleepscoring.edf", (151, 109, 430, 23, 141), "23:59:30", 0),
    ],
)
def test_real_exports(data, name, counts, start, arousals):
    scored = read_hypnogram(data / "scoring" / name)
    found = Counter(scored.stages.tolist())
    assert tuple(found[stage] for stage in ("W", "N1", "N2", "N3", "R")) == counts
    assert (f"{scored.start:%H:%M:%S}", len(scored.arousals or ())) == (start, arousals)


def test_one_night_as_edf_and_as_text(data):
    paths = ("sleepedf_SC4001EC-Hypnogram.edf", "sleepedf/SC4001E0.txt")
    first, second = (sleep_measures(read_hypnogram(data / "scoring" / path)) for path in paths)
    assert first == second


@pytest.mark.parametrize(
    ("signal_start", "offset"),
    [
        (datetime(1985, 1, 1, 23), 3480),
        (datetime(1985, 1, 2, 0, 0), -120),
        (datetime(1985, 1, 2, 9), None),
    ],
)
def test_alignment_goes_by_the_time_of_day(tmp_path, signal_start, offset):
    scored = read(tmp_path, REMLOGIC)
    if offset is None:
        with pytest.raises(ValueError, match="outside the recording"):
            offset_of(scored, signal_start, 7200)
    else:
        assert offset_of(scored, signal_start, 7200) == offset


def test_the_command(tmp_path):
    (tmp_path / "a.txt").write_text(REMLOGIC)
    result = command("hypnogram", tmp_path / "a.txt", "--json")
    assert (json.loads(result.stdout)["tst_min"], "1 epochs are missing" in result.stderr) == (
        2.5,
        True,
    )
    assert "there is no wake after sleep onset" in command("hypnogram", tmp_path / "a.txt").stdout
    refused = command("hypnogram", tmp_path / "absent.txt")
    assert (refused.exit_code, "absent.txt: it cannot be read" in refused.stderr) == (2, True)
