"""A stored stay with care events, values and a lead that comes off."""

from dataclasses import replace
from datetime import datetime, time

from idos.dsp import Night
from idos.hardware.opening import open_source
from idos.monitor.bed.commands import AddValues, Mark, Settings
from tests.monitor.wards import ZONE, DrivenBed
from tests.signals import simulate

# The clocks go from 02:00 to 03:00, so this night lasts 30 min, from the stay's fourth minute.
NIGHT = Night(time(1, 44), time(3, 14), ZONE)
START = datetime(2026, 3, 29, 1, 40)
STAGES = "W:6,N2:8,W:3,N3:12,W:3,N2:8"
CARE_MINUTES = (5, 14, 22)


def stay_across_a_clock_change(folder):
    info = replace(open_source("sim:").info, start=START)
    bed = DrivenBed(folder, info, night=NIGHT)
    eeg, ecg = simulate(36 * 60, STAGES, "lead_off@600-680")
    for minute in range(36):
        if minute in CARE_MINUTES:
            bed.do(Mark(kind="turning"))
        part = slice(minute * 60 * 256, (minute + 1) * 60 * 256)
        bed.feed(eeg[:, part], ecg[part])
    night_time = datetime(2026, 3, 29, 3, 5)
    values = [("rass", -2, None), ("noise_db", 55, None), ("melatonin", 3, "mg")]
    entered = [{"name": n, "value": v, "unit": u, "time": night_time} for n, v, u in values]
    bed.do(AddValues(values=[*entered, {"name": "rcsq_1", "value": 70}]))
    bed.do(Settings(pseudonym="P7"))
    return bed.close()
