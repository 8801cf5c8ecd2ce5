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
_WOKE = "A red care event woke the patient."


def event_panels(span: Span) -> list[Panel]:
    """A strip for each kind, so that no mark needs a letter."""
    by_kind: dict[str, list[tuple[float, bool]]] = defaultdict(list)
    for t, kind, outcome in span.care:
        by_kind[in_words(kind)].append((t, outcome == "woke"))
    for t, kind in span.within(span.stay.events):
        if kind in NOT_CARE:
            by_kind[f"{in_words(kind)}s"].append((t, False))
    by_kind["Alarms"] = [(alarm.t, False) for alarm in span.within(span.stay.alarms)]
    found = [_strip(span, *each, _WOKE) for each in by_kind.items() if each[1]]
    if presses := [(each.t, agrees(each) is False) for each in span.within(span.stay.presses)]:
        found.append(_strip(span, "Presses", presses, "The monitor disagreed with a red press."))
    return found


def value_panels(span: Span) -> list[Panel]:
    by_name: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for t, name, value, _ in span.within(span.stay.ward_values):
        by_name[name].append((t, value))
    found = [_rass(span, by_name["rass"])] if "rass" in by_name else []
    if results := [(t, bool(value)) for t, value in by_name.get("cam_icu", ())]:
        found.append(_strip(span, "CAM-ICU", results, "A red CAM-ICU is positive."))
    drugs = sorted(filter(is_drug, by_name), key=lambda name: -len(by_name[name]))
    for name in drugs[:_MOST_DRUGS]:
        found.append(_strip(span, in_words(name), [(t, False) for t, _ in by_name[name]]))
    if (noise := span.room("noise_db")) is not None:
        # A mean would hide the peaks, and those are what wakes a patient.
        starts = np.unique(np.linspace(0, len(noise), _NOISE_POINTS, endpoint=False).astype(int))
        found.append(line_in_tens("Noise|peaks, dB", np.fmax.reduceat(noise, starts), 100))
    if (light := span.room("light_lux")) is not None:
        found.append(line("Light|lux", light, 50, (5000, 0.2), [1000, 30, 1], np.log))
    return found


def _strip(span: Span, title: str, times: list[tuple[float, bool]], red_means: str = "") -> Panel:
    """Each time comes with whether its mark is red."""
    plain, red = (marks(span, (t for t, is_red in times if is_red == each)) for each in (0, 1))
    return strip(title, {"mark": plain, "notable": red}) | {"note": red and red_means}


def _rass(span: Span, scores: list[tuple[float, float]]) -> Panel:
    def y(score: float) -> float:
        return _RASS_STEP * (5 - score)

    return {
        "title": "RASS",
        "height": y(-6),
        "labels": [(y(4), "+4"), (y(0), "0"), (y(-5), "−5")],
        "shapes": {"dot": "".join(f"M{x_of(span, t)} {y(score):g}v0.01" for t, score in scores)},
    }
