from datetime import datetime

import numpy as np
import pytest

from idos.dsp import Reading
from idos.monitor.alarms.limits import Limits
from idos.monitor.alarms.machine import AlarmMachine
from idos.monitor.alarms.measures import has_slept_little
from idos.monitor.alarms.situation import Situation
from idos.monitor.alarms.table import ALARMS, Checked, check
from tests.monitor.wards import raised, record
from tests.signals import simulate, write_edf


def test_the_real_night_raises_one_alarm_for_lying_awake(data, tmp_path):
    stored = record(tmp_path, f"edf:{data}/eeg/night-ucddb018.edf?loop=0")
    codes = [code for code, _ in raised(stored)]
    assert [code for code in codes if ALARMS[code].rule.kind != "technical"] == ["awake_at_night"]
    assert len(codes) == len(set(codes)), "none flaps"


@pytest.mark.parametrize(
    ("fault", "code", "within"),
    [
        ("lead_off", "lead_off", 10),
        ("dropout", "no_data", 5),
        ("ecg_off", "ecg_lead_off", 12),
        ("movement", "poor_signal", 35),
        ("mains", "mains", 40),
        ("mains60", "mains", 40),
        ("test_signal", "poor_signal", 50),
        ("frozen", "frozen", 10),
        ("bridged", "bridged", 20),
        ("wandering_line", "interference", 45),
    ],
)
def test_each_fault_raises_its_own_alarm_once_and_it_clears(tmp_path, fault, code, within):
    stored = record(tmp_path, f"sim:?stages=N2:20&duration=600&faults={fault}@300-420")
    ((got, at),) = raised(stored)
    assert got == code
    assert 300 < at <= 300 + within
    assert stored.audit()[-1].action == "cleared"


def test_a_rhythmic_pattern_raises_a_medium_alarm_that_stays_until_it_is_seen(tmp_path):
    faults = "spike_wave@100-112,discharges@300-500,lead_off@450-470"
    stored = record(tmp_path, f"sim:?stages=N2:20&duration=900&faults={faults}")
    (at,) = (t for code, t in raised(stored) if code == "rhythmic_pattern")
    assert 345 < at < 440
    alarm = stored.state.alarms.alarms["rhythmic_pattern"]
    assert (alarm.priority, alarm.phase) == ("medium", "latched")
    assert alarm.text == "Unusual rhythmic EEG: look at the patient"


def test_brief_faults_raise_nothing(tmp_path):
    faults = "movement@100-104,dropout@150-151,lead_off@200-203,ecg_off@250-253"
    assert raised(record(tmp_path, f"sim:?stages=N2:20&duration=400&faults={faults}")) == []


@pytest.mark.parametrize(
    ("code", "value", "stages"),
    [
        ("idos_high", 0.05, "N2:7,W:9"),
        ("idos_low", 0.003, "N2:7,N3:9"),
        ("lf_hf_high", 2.5, "N3:7,W:9"),
        ("lf_hf_low", 0.6, "W:7,N3:9"),
        ("hr_high", 72, "N3:7,W:9"),
        ("hr_low", 70, "W:7,N3:9"),
        ("awake_at_night", 3, "N2:7,W:9"),
        ("awakenings", 1, "N2:3,W:2,N2:4,W:9"),
    ],
)
def test_each_limit(tmp_path, code, value, stages):
    limits = {code: {"enabled": True, "value": value, "delay_s": 30}}
    ((got, at),) = raised(record(tmp_path, f"sim:?stages={stages}&duration=900", limits))
    assert (got, at > 420) == (code, True)


def test_suppression(tmp_path):
    eeg = simulate(400, "N2:9")[0][0] * np.where(np.arange(400 * 256) < 200 * 256, 1, 0.06)
    stored = record(tmp_path, f"edf:{write_edf(tmp_path / 'a.edf', {'C3': 2 * eeg})}?loop=0")
    assert "suppression" in dict(raised(stored))


def test_time_awake_counts_from_the_start_of_the_night(tmp_path):
    limits, start = {"awake_at_night": {"value": 2}}, datetime(2026, 1, 5, 21, 55)
    ((_, at),) = raised(record(tmp_path, "sim:?stages=W:9&duration=500", limits, start))
    assert at == pytest.approx(420, abs=3)


def situation(code, limit, **fields):
    limits = Limits().changed({code: {"enabled": True, **limit}})
    return Situation(AlarmMachine(), limits, Reading(**{"t": 1, **fields}))


def test_hysteresis_holds_an_alarm_until_the_value_is_well_back():
    s = situation("hr_high", {"value": 100, "delay_s": 0, "hysteresis_percent": 10})
    found = []
    for hr in (95, 101, 95, 89, None):
        s.reading.hr = hr
        found.append((finding := ALARMS["hr_high"].holds(s)) and bool(finding))
        check(Checked.READING, s, 0)
    assert found == [False, True, True, False, None]


@pytest.mark.parametrize(
    ("t", "unknown", "state", "expected"),
    [
        (90000, 0, "wake", True),
        (40000, 0, "wake", False),
        (90000, 4 * 3600, "wake", False),
        (90000, 0, "unknown", None),
    ],
)
def test_too_little_sleep_is_claimed_only_when_it_is_certain(t, unknown, state, expected):
    fields = {"t": t, "state": state, "sleep_24h_s": 3600, "unknown_24h_s": unknown}
    finding = ALARMS["little_sleep"].holds(s := situation("little_sleep", {}, **fields))
    assert (finding and bool(finding)) is expected
    assert has_slept_little(s.reading, 0, 4) == bool(expected), "the ward's mark agrees"
