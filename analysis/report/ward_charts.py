"""Charts of what happened around the patient: care, alarms, the nurse's values and the room."""

from collections import defaultdict

import numpy as np

from ...dsp.timeline import NOT_CARE
from ...dsp.ward_values import is_drug
from .charts import Panel, line, line_in_tens, marks, strip, x_of
from .sentences import agrees
from .span import Span
from .wording import in_words

_MOST_DRUGS = 8
_RASS_STEP = 6
"""Pixels for each point of the scale."""
_NOISE_POINTS = 1000


def event_panels(span: Span) -> list[Panel]:
    """A strip for each kind, so that no mark needs a letter."""
    times: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for t, kind, outcome in span.care:
        times[in_words(kind)]["notable" if outcome == "woke" else "mark"].append(t)
    for t, kind in span.within(span.stay.events):
        if kind in NOT_CARE:
            times[f"{in_words(kind)}s"]["mark"].append(t)
    for alarm in span.within(span.stay.alarms):
        times["Alarms"]["mark"].append(alarm.t)
    for press in span.within(span.stay.presses):
        times["Nurse's presses"]["notable" if agrees(press) is False else "mark"].append(press.t)
    return [_strip(span, title, by_class) for title, by_class in times.items()]


def value_panels(span: Span) -> list[Panel]:
    by_name: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for t, name, value, _ in span.within(span.stay.ward_values):
        by_name[name].append((t, value))
    found = [_rass(span, by_name["rass"])] if "rass" in by_name else []
    if results := by_name.get("cam_icu"):
        negative, positive = ([t for t, value in results if value == each] for each in (0, 1))
        found.append(_strip(span, "CAM-ICU", {"mark": negative, "notable": positive}))
    drugs = sorted(filter(is_drug, by_name), key=lambda name: -len(by_name[name]))
    for name in drugs[:_MOST_DRUGS]:
        found.append(_strip(span, in_words(name), {"mark": [t for t, _ in by_name[name]]}))
    if (noise := span.room("noise_db")) is not None:
        # A mean would hide the peaks, and those are what wakes a patient.
        starts = np.unique(np.linspace(0, len(noise), _NOISE_POINTS, endpoint=False).astype(int))
        found.append(line_in_tens("Noise|peaks, dB", np.fmax.reduceat(noise, starts), 100))
    if (light := span.room("light_lux")) is not None:
        found.append(line("Light|lux", light, 50, (5000, 0.2), [1000, 30, 1], np.log))
    return found


def _strip(span: Span, title: str, times_by_class: dict[str, list[float]]) -> Panel:
    classes = ("mark", "notable")  # the second is drawn over the first
    return strip(title, {name: marks(span, times_by_class.get(name, ())) for name in classes})


def _rass(span: Span, scores: list[tuple[float, float]]) -> Panel:
    def y(score: float) -> float:
        return _RASS_STEP * (5 - score)

    return {
        "title": "RASS",
        "height": y(-6),
        "labels": [(y(4), "+4"), (y(0), "0"), (y(-5), "−5")],
        "shapes": {"dot": "".join(f"M{x_of(span, t)} {y(score):g}v0.01" for t, score in scores)},
    }
