"""Stays whose every second is known, made without any signal."""

import html
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from idos.analysis.report.page import render
from idos.analysis.stay import Stay, StayAlarm, StayValue
from idos.dsp import Epoch, Night
from idos.dsp.eeg.state.terms import STATES
from idos.dsp.timeline import code_of

HOUR = 3600
AMSTERDAM = ZoneInfo("Europe/Amsterdam")
IDOS = {"wake": 0.3, "sleep": 0.02, "deep": 0.002, "unknown": None}


def stay_of(start, *stretches, **more):
    """Each stretch is a state, or a reason for having none, with its seconds."""
    stay = Stay(start, Night(zone=start and start.tzinfo), **more)
    for name, seconds in stretches:
        code = code_of(name) if name in STATES else code_of("unknown", name)
        stay.codes += bytes([code]) * round(seconds)
    for n in range(len(stay.codes) // 30):
        state = stay.press_at(30 * n + 30, "awake").said
        idos = IDOS[state]
        stay.add([Epoch(epoch=n, t=30 * n, state=state, idos_clean=idos, usable_s=30 * bool(idos))])
    return stay


def two_nights():
    """From noon on 5 January, for 45 h. All that happens on the ward does so in the first night."""
    stay = stay_of(
        datetime(2026, 1, 5, 12, tzinfo=AMSTERDAM),
        *(("wake", 11 * HOUR), ("sleep", 2 * HOUR), ("wake", 600), ("deep", HOUR + 30)),
        *(("rhythmic_pattern", 1.5 * HOUR), ("flat", 1200 - 30), ("sleep", 2 * HOUR)),
        *(("wake", 17 * HOUR), ("sleep", 8 * HOUR), ("wake", 2 * HOUR)),
    )
    stay.events = [(10.5 * HOUR, "lights_off"), (12 * HOUR, "turning"), (12.5 * HOUR, "note")]
    stay.events += [(13 * HOUR - 20, "suction"), (18.5 * HOUR, "lights_on")]
    stay.alarms = [
        StayAlarm(14.2 * HOUR, "rhythmic_pattern", "Unusual rhythmic EEG: look at the patient"),
        *(
            StayAlarm(t * HOUR, "lead_off", "EEG lead off: check the electrodes")
            for t in (15.7, 15.9)
        ),
    ]
    stay.presses = [
        stay.press_at(round(t * HOUR), observed)
        for t, observed in ((10.6, "awake"), (11.5, "awake"), (13.5, "asleep"), (15, "asleep"))
    ]
    scores = (10.5, 0), (10.9, 1), (12, -2), (12.8, -1), (14, -4), (15, -3), (17, -2)
    stay.ward_values = [StayValue(t * HOUR, "rass", value, None) for t, value in scores]
    stay.ward_values += [
        StayValue(17.5 * HOUR, "<b>propofol", 20, "mg"),
        StayValue(18.6 * HOUR, "cam_icu", 1, None),
        *(StayValue(21 * HOUR, f"rcsq_{n}", 10 * n, None) for n in range(1, 6)),
    ]
    noise = np.full(len(stay.codes), 45, np.float32)
    noise[[round(t * HOUR) for t in (11.3, 11.6, 12.2, 12.99, 16.5)]] = 70
    stay.room = {"noise_db": noise, "light_lux": np.where(stay.timeline.states == 1, 300.0, 2)}
    return stay


def page_of(span):
    measures = span.night_measures(None, None)
    return render(span, "Heron", [], measures, lambda period: f"#{period and period.kind}")


def text_of(page):
    """As it is read, with a | after each cell of a table."""
    page = re.sub(r"(?s)<style>.*</style>", "", page).replace("</td>", "|")
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split()).replace(" |", "|")
