from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from idos.analysis import read_hypnogram, sleep_measures
from idos.analysis.scoring.placing import placed

START = datetime(2026, 1, 5, 22, 30)
STAGES = ["W"] * 40 + ["N2"] * 400 + ["W"] * 4


def read(folder, text, **options):
    (folder / "scoring.csv").write_text(text)
    return read_hypnogram(folder / "scoring.csv", **options)


def night(row, heading="onset,stage"):
    moments = (START + timedelta(seconds=30 * n) for n in range(len(STAGES)))
    rows = (row.format(a, a + timedelta(seconds=30)) for a in moments)
    return f"{heading}\n" + "".join(f"{a},{b}\n" for a, b in zip(rows, STAGES, strict=True))


@pytest.mark.parametrize("row", ["{:%Y-%m-%dT%H:%M:%S}Z", "{:%H:%M:%S} UTC"])
def test_a_zone_is_converted_or_else_named(tmp_path, row):
    scored = read(tmp_path, night(row))
    laid, offset = placed(scored, START.replace(tzinfo=ZoneInfo("Europe/Paris")), 30000)
    assert (offset, laid.warnings) == (3600, [])
    laid, offset = placed(scored, START, 30000)
    assert (offset, "time zone UTC" in laid.warnings[0]) == (0, True)


def test_the_scoring_of_another_night_gets_a_warning_and_a_made_up_date_none(tmp_path):
    scored = read(tmp_path, night("{}"))
    assert "not the recording's" in placed(scored, START + timedelta(1), 30000)[0].warnings[0]
    assert placed(scored, START.replace(year=1985), 30000)[0].warnings == []


@pytest.mark.parametrize(
    "text",
    [
        night("{:%I:%M:%S}"),
        night("{:%d/%m/%Y %I.%M.%S}"),
        night("{:%I:%M:%S},{:%I:%M:%S}", "start,end,stage"),
        "start,end,stage\n10:30,10:50,W\n10:50,2:10,N2\n2:10,2:12,W",
    ],
    ids=range(4),
)
def test_a_twelve_hour_clock_without_am_or_pm_is_read_as_a_night(tmp_path, text):
    scored = read(tmp_path, text)
    assert (list(scored.stages), f"{scored.start:%H:%M}") == (STAGES, "22:30")
    assert "no AM or PM" in scored.warnings[0]


def test_hours_and_minutes_with_a_full_stop(tmp_path):
    scored = read(tmp_path, "start;end;stage\n22.30;22.5;W\n22.5;2.1;N2\n2.1;2.12;W")
    assert (list(scored.stages), scored.start) == (STAGES, time(22, 30))
    assert read(tmp_path, night("{:%H:%M:%S}"), lights_off="22.35").lights_off_s == 300


def test_a_note_may_have_several_lines(tmp_path):
    text = 'stage,note\nW,"eyes open\nN3, she says"\nN2,\n'
    assert list(read(tmp_path, text).stages) == ["W", "N2"]
    with pytest.raises(ValueError, match="line 5"):
        read(tmp_path, text + "dozing,x")


def test_the_icus_classes_and_movement_time_keep_their_names(tmp_path):
    names = ["pathological wake", "Atypical sleep", "MT", "unreadable", "N2"]
    rows = "".join(f"{n},{30 * n},30,{name},sleep,2.5\n" for n, name in enumerate(names, 4))
    scored = read(tmp_path, "epoch,onset,duration,stage,stratum,weight\n" + rows)
    assert (list(scored.as_scored()), scored.offset_s) == (["PW", "AS", "MT", "?", "N2"], 120)
    measures = sleep_measures(scored)
    assert [measures[key] for key in ("tst_min", "unscored_min", "efficiency_percent")] == [
        1,
        1,
        50,
    ]
