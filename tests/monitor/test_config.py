import re
from datetime import time
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from idos.monitor.config import read_config

EXAMPLE = Path(__file__).parents[2] / "examples" / "ward.toml"
CLEAN = (
    'time_zone = "Europe/Amsterdam"\n[night]\nbegin = "21:30"\n[beds."Süd 1"]\nsource = "sim:"\n'
)


def parsed(folder, content):
    (folder / "ward.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_config(folder / "ward.toml")


def test_a_beds_limits_build_on_the_wards():
    ward = read_config(EXAMPLE)
    first, second = ward.defaults("1"), ward.defaults("2")
    assert (first.limits.hr_high.value, second.limits.hr_high.value) == (130, 150)
    assert second.limits.hr_high.enabled
    assert (first.night.begin, first.zone.key) == (time(22), "Europe/Amsterdam")
    assert (first.thresholds, second.thresholds.deep) == (None, 0.003)
    assert ward.data_dir == EXAMPLE.parent / "ward-data"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("time_zone", "Time_Zone").replace("Amst", "AMST").replace("beds", "BEDS"),
        CLEAN.replace('"21:30"', "21:30:00"),
    ],
)
def test_other_encodings_and_spellings_give_the_same(tmp_path, content):
    assert parsed(tmp_path, content) == parsed(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("timezone = 'UTC'", "timezone: there is no such key. Allowed: time_zone, night"),
        ("time_zone = 'Mars'", "time_zone: 'Mars' is no time zone"),
        ("[night]\nbegin = '25:00'", "night.begin: write a time of day"),
        ("[night]\nstart = '22:00'", "night.start: there is no such key. Allowed: begin, end"),
        ("[night]\nbegin = '07:00'", "night: begin and end must differ"),
        ("retention_days = true", "retention_days: it must be a valid number"),
        ("retention_days = 0", "retention_days: it must be greater than 0"),
        ("[beds.1]\nsorce = 'sim:'", "beds.1.sorce: there is no such key. Allowed: source,"),
        ("[beds.1]", "beds.1.source: this key is required"),
        ("[[beds]]\nname = '1'", "beds: this must be a table"),
        ("[beds.'a/b']\nsource = 'sim:'", "cannot name a bed"),
        (
            "[limits.pulse]\nvalue = 1",
            "limits.pulse: there is no such key. Allowed: awake_at_night",
        ),
        ("[limits.hr_low]\nvalue = 1", "limits: hr_low.value must be from 20 to 150"),
        (
            "[beds.1]\nsource = 'sim:'\nlimits.hr_low.delay = 1",
            "beds.1.limits.hr_low.delay: there is no such key. Allowed: enabled, value, delay_s",
        ),
        ("[beds.1]\nsource = 'sim:'\nthresholds = {wake = 1, deep = 2}", "wake above deep"),
        ("port = = 1", "line 1"),
    ],
)
def test_a_mistake_names_the_key_and_what_is_allowed(tmp_path, content, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        parsed(tmp_path, content)


@given(st.integers(0, 900), st.integers(0, 12), st.binary(max_size=6))
def test_any_damage_gives_settings_or_a_refusal(tmp_path_factory, at, removed, added):
    raw = EXAMPLE.read_bytes()
    try:
        ward = parsed(tmp_path_factory.getbasetemp(), raw[:at] + added + raw[at + removed :])
    except ValueError:
        return
    assert all(ward.defaults(name).limits.hr_high.value >= 40 for name in ward.beds)


def test_no_break_spaces_are_spaces_except_in_quotes(tmp_path):
    text = '[beds.1]\n\xa0\xa0source\xa0=\u202f"edf:a\xa0b.edf"\xa0# it\'s pasted\n'
    (tmp_path / "ward.toml").write_text(text, "utf-8")
    assert read_config(tmp_path / "ward.toml").beds["1"].source == "edf:a\xa0b.edf"
