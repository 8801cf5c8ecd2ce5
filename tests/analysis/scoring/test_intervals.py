"""One night, as the tools of the field write it: a row for each bout, epoch or second."""

import json
from datetime import datetime, timedelta
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from idos.analysis import read_hypnogram, sleep_measures
from idos.analysis.scoring.placing import placed

NIGHT = [("W", 240), ("N2", 600), ("N3", 480), ("W", 120), ("R", 360)]
EVENING = datetime(2020, 3, 1, 23, 50)


def rows(form, night=NIGHT, start=EVENING, offset=0):
    ends = list(accumulate(length for _, length in night))
    lines = []
    for (stage, length), end in zip(night, ends, strict=True):
        a, b = end - length + offset, end + offset
        since, until = start + timedelta(seconds=a), start + timedelta(seconds=b)
        days = (since - datetime(1899, 12, 30)) / timedelta(days=1)
        units = {"min": length / 60, "ms": length * 1000, "n": length // 30, "epoch": a // 30 + 1}
        times = {"since": since, "until": until, "days": days, "part": days % 1}
        lines.append(form.format(s=stage, a=a, b=b, d=length, **units, **times))
    return "\n".join(lines) + "\n"


def epochs(night=NIGHT, seconds=30):
    return [(stage, seconds) for stage, length in night for _ in range(length // seconds)]


def stages(night=NIGHT):
    return [stage for stage, _ in epochs(night)]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "a").write_text(text, encoding)
        return read_hypnogram(tmp_path / "a", **options)

    return read


BOUTS = {
    "bids": lambda n: "onset\tduration\ttrial_type\tsample\n" + rows("{a}.0\t{d}.0\t{s}\t{ms}", n),
    "durations": lambda n: "stage,duration_s\n" + rows("{s},{d}", n),
    "minutes": lambda n: "Stage;Duration (min)\n" + rows("{s};{min}", n).replace(".", ","),
    "milliseconds": lambda n: "duration_ms,stage\n" + rows("{ms},{s}", n),
    "epoch counts": lambda n: "stage,length_epochs\n" + rows("{s},{n}", n),
    "first epochs": lambda n: "epoch,duration,stage\n" + rows("{epoch},{d},{s}", n),
    "luna": lambda n: (
        "class\tinstance\tchannel\tstart\tstop\tmeta\n" + rows("{s}\t.\t.\t{a}.000\t{b}.000\t.", n)
    ),
    "mne": lambda n: (
        "# MNE-Annotations\n# onset, duration, description\n"
        + rows("{a}.0,{d}.0,Sleep stage {s}", n)
    ),
    "mne csv": lambda n: (
        "onset,duration,description\n" + rows("{since},{d},{s}", n, datetime(1970, 1, 1))
    ),
    "start and end": lambda n: "start;end;stage\n" + rows("{a};{b};{s}", n),
    "clocks": lambda n: "From,To,Stage\n" + rows("{since:%H:%M:%S},{until:%H:%M:%S},{s}", n),
    "u-time": lambda n: rows("{a},{d},{s}", n),
    "start and end without headings": lambda n: rows("{s} {a} {b}", n),
    "visbrain": lambda n: "*Duration_sec\t1\n*Datafile\tx\nStage\tDuration\n" + rows("{s}\t{b}", n),
    "json rows": lambda n: "[" + rows('{{"stage":"{s}","start":{a},"end":{b}}},', n)[:-2] + "]",
    "json lists": lambda n: "[" + rows('[{a},{d},"{s}"],', n)[:-2] + "]",
    "json columns": lambda n: json.dumps(
        {"stage": [s for s, _ in n], "duration": [d for _, d in n]}
    ),
}
OTHERS = {
    "no headings": rows("{s},{d}"),
    "remlogic": "Sleep Stage\tTime [hh:mm:ss.xxx]\tEvent\tDuration[s]\n"
    + rows("W\t{since:%H:%M:%S}.000\tSLEEP-{s}\t30\nW\t{since:%H:%M:%S}.500\tSNORE\t2", epochs()),
    "french": "Stade de sommeil\tHeure [hh:mm:ss.xxx]\tÉvénement\tDurée[s]\n"
    + rows("W\t{since:%H:%M:%S},000\tSLEEP-{s}\t30\nW\t{since:%H:%M:%S},500\tSNORE\t2", epochs()),
    "day numbers": "time,stage\n" + rows("{days:.6f},{s}", epochs()),
    "parts of a day": "time,stage\n" + rows("{part:.6f},{s}", epochs()),
    "changes and an end": "onset,event\n" + rows("{a},{s}") + "1800,Lights on",
    "thousands": "onset;duration;stage\n(s);(s);\n" + rows("{a:,.1f};{d};{s}"),
    "seconds": "onset,stage\n" + rows("{a},{s}", epochs(seconds=1)),
    "zones": "time,stage\n" + rows("{since:%Y-%m-%dT%H:%M:%S}+01:00,{s}", epochs()),
}


@pytest.mark.parametrize("kind", [*BOUTS, *OTHERS])
def test_each_way_to_write_the_night(read, kind):
    scored = read(OTHERS.get(kind) or BOUTS[kind](NIGHT))
    assert (list(scored.stages), list(scored.warnings)) == (stages(), [])
    measures = sleep_measures(scored)
    assert [measures[name] for name in ("tst_min", "waso_min", "efficiency_percent")] == [24, 2, 80]


@given(st.sampled_from(list(BOUTS)), st.lists(st.integers(1, 90), min_size=1, max_size=40))
def test_any_night_as_bouts(tmp_path_factory, kind, counts):
    night = [(("W", "N2", "R")[n % 3], 30 * count) for n, count in enumerate([8, 3, *counts])]
    (path := tmp_path_factory.getbasetemp() / "night").write_text(BOUTS[kind](night))
    assert list(read_hypnogram(path).stages) == stages(night)


def test_a_row_for_each_second_or_numbers_from_numpy(read):
    seconds = rows("{s}", epochs(seconds=1))
    assert list(read(seconds, epoch_s=1).stages) == stages()
    assert "--epoch 1" in read(seconds).warnings[0]
    floats = "".join(f"{['W', 'N1', 'N2', 'N3', 'R'].index(s):.18e}\n" for s in stages())
    for text in (floats, floats.replace(".", ",")):
        assert list(read(text, coding="aasm").stages) == stages()


def test_domino(read):
    night = [("A", 60), *NIGHT, ("Movement", 30)]
    head = "Signal ID: SchlafProfil\\profil\nEvents list: N4,N3,Wake\nRate: 30 s\n\n"
    scored = read(head + rows("{since:%d.%m.%Y %H:%M:%S},000; {s}", epochs(night)))
    assert (list(scored.stages), scored.start) == (["?", "?", *stages(), "?"], EVENING)


def test_numbers_that_are_not_understood_are_never_passed_over_in_silence(read):
    with pytest.raises(ValueError, match="column 2 has numbers"):
        read("stage,span\n" + rows("{s},{n}"))
    with pytest.raises(ValueError, match="duration_min"):
        read("stage,duration\n" + rows("{s},{min}"))
    with pytest.raises(ValueError, match="duration_ms"):
        read("stage,duration\n" + rows("{s},{ms}"))
    misspelt = "onset,duration,event\n" + rows("{a},{d},{s}").replace("R", "Paradoxical")
    assert "no known stage" in read(misspelt).warnings[0]
    assert read("stage,spo2\n" + rows("{s},97", epochs())).warnings == [
        "the numbers in column 2 were not used"
    ]


@pytest.mark.parametrize("date", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%Y"])
def test_a_dated_scoring_lies_on_its_own_night(read, date):
    second = datetime(2020, 3, 2, 22)
    scored = read("time,stage\n" + rows(f"{{since:{date} %H:%M:%S}},{{s}}", epochs(), second))
    laid, offset = placed(scored, datetime(2020, 3, 1, 20), 2 * 86400)
    assert (offset, laid.warnings) == (26 * 3600, [])
    laid, offset = placed(scored, datetime(1985, 1, 1, 20), 2 * 86400)
    assert (offset, "first day" in laid.warnings[0]) == (2 * 3600, True)


def test_a_scoring_keeps_its_offset_and_its_last_bout_runs_on(read):
    scored = read("onset,stage\n" + rows("{a},{s}", offset=600))
    assert scored.warnings == ["it does not say when its last stage ends"]
    laid, offset = placed(scored, EVENING, 2400)
    assert (offset, list(laid.stages)) == (600, stages())
    with pytest.raises(ValueError, match="after the recording"):
        placed(scored, EVENING, 500)


@pytest.mark.parametrize(("change", "shift"), [(3, -1), (2, 1)])
@pytest.mark.parametrize("form", ["{0:%H:%M:%S},,{2}", "{0},{1},{2}"])
def test_through_a_clock_change(read, change, shift, form):
    night = [("W", 3000), ("N2", 1500), ("R", 4200)]
    start, lines, t = datetime(2020, 10, 25, change - 1), ["time,duration,stage"], 0
    for stage, length in night if "{1}" in form else epochs(night):
        clock = start + timedelta(seconds=t, hours=shift * (t >= 3600))
        lines.append(form.format(clock, length, stage))
        t += length
    scored = read("\n".join(lines))
    assert (list(scored.stages), "clock change" in scored.warnings[0]) == (stages(night), True)


@pytest.mark.parametrize("encoding", ["shift_jis", "gb2312", "euc-kr", "big5", "iso-2022-jp"])
def test_compumedics_in_a_multi_byte_encoding(read, encoding):
    events = ["Arousal (ARO SPONT)", "Respiratory effort related arousal|RERA", "山中表十"]
    text = f'<?xml version="1.0" encoding="{encoding}"?><CMPStudyConfig><ScoredEvents>'
    text += "".join(f"<ScoredEvent><Name>{e}</Name><Start>40</Start></ScoredEvent>" for e in events)
    text += "</ScoredEvents>" + "".join(f"<SleepStage>{n}</SleepStage>" for n in (0, 2, 10, 5))
    scored = read(text + "</CMPStudyConfig>", encoding)
    assert (list(scored.stages), scored.arousals) == (["W", "N2", "?", "R"], [40])


def test_ranges_of_epochs_include_their_last(tmp_path):
    (tmp_path / "a.csv").write_text("start_epoch,end_epoch,stage\n1,8,W\n9,28,N2\n29,30,R\n")
    scored = read_hypnogram(tmp_path / "a.csv")
    assert (scored.stages.tolist(), scored.offset_s) == (["W"] * 8 + ["N2"] * 20 + ["R"] * 2, 0)
