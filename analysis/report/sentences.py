"""What a nurse needs from a report, in a few sentences."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ...dsp.timeline import code_of, whole_minutes
from ...dsp.ward_values import RCSQ
from ..stay import StayPress
from .span import Span
from .wording import counted, duration, in_words, number, percent

WHY_UNKNOWN = {
    "rhythmic_pattern": "the EEG was unusually rhythmic",
    "suppression": "the EEG was suppressed",
    "slowed": "the EEG was slow, with no sign of sleep",
    "sedated": "the patient was marked as sedated",
    "paralysed": "the patient was marked as paralysed",
    "missing": "no samples arrived",
    "flat": "the EEG was flat, or a lead was off",
    "amplitude": "the EEG's size was not plausible",
    "clipping": "the EEG was out of the amplifier's range",
    "mains": "there was too much mains interference",
    "movement": "the patient moved, or an electrode was loose",
    "muscle": "there was too much muscle activity",
    "coarse": "the EEG was recorded in steps that are too coarse",
    "interference": "a device nearby disturbed the EEG",
    "frozen": "the amplifier repeated the same samples",
    "bridged": "the electrodes were joined by gel or sweat",
    "low_voltage": "the EEG was too small to judge",
    "test_signal": "the amplifier sent its test signal",
    "too_fast": "the amplifier sent faster than it said",
    "filtered": "the recorder's filters removed bands that are needed",
    "warming_up": "the monitor was still collecting signal",
    "no_eeg": "there was no EEG",
    "unscored": "the scoring has no stage",
    "other": "no reason was stored",
}
FINDINGS = {
    "rhythmic_pattern": " Tell a doctor: this monitor is not a seizure detector.",
    "suppression": "",
    "slowed": "",
}
"""Reasons that lie in the patient's EEG itself, and so are said before all else."""
_FINDING_SECONDS = 60
_ENOUGH_COVERAGE = 0.95
_MOST_ALARMS = 3


class Summary(NamedTuple):
    findings: list[str]
    sentences: list[str]


def summary(span: Span) -> Summary:
    told = [*_sleep(span), _not_judged(span), _care(span), _alarms(span)]
    told += [_rating(span), _presses(span)]
    return Summary(_findings(span), [sentence for sentence in told if sentence])


def _findings(span: Span) -> list[str]:
    """They come from the monitor, also where a scoring gives the stages."""
    told, codes = [], span.stay.timeline.codes[span.first : span.last]
    for reason, advice in FINDINGS.items():
        times = (span.first + np.flatnonzero(codes == code_of("unknown", reason))).tolist()
        if len(times) >= _FINDING_SECONDS:
            when = f"between {span.clock(times[0])} and {span.clock(times[-1] + 1)}"
            told.append(f"For {duration(len(times))} {when}, {WHY_UNKNOWN[reason]}.{advice}")
    return told


def _sleep(span: Span) -> list[str]:
    totals = span.totals
    if totals.efficiency is None:
        return ["Sleep could not be judged at any time."]
    judged = duration(totals.sleep_s + totals.wake_s)
    if totals.coverage < 1:
        judged = f"the {judged} that could be judged"
    if not totals.sleep_s:
        return [f"No sleep was seen in {judged}."]
    deep = duration(totals.deep_s) if totals.deep_s else "None"
    # The live state tells REM from light sleep too poorly to show it.
    rem = f", and {duration(totals.rem_s)} was REM" if span.scoring and totals.rem_s else ""
    return [
        f"Slept {duration(totals.sleep_s)} ({percent(totals.efficiency)}) of {judged}, and woke "
        f"{counted(totals.awakenings, 'time')}.",
        f"{deep} of the sleep was deep{rem}. The longest stretch of sleep was "
        f"{duration(totals.longest_sleep_s)}, and {percent(totals.long_bout_s / totals.sleep_s)} "
        "of the sleep came in stretches over 10 min.",
    ]


def _not_judged(span: Span) -> str:
    totals, what = span.totals, span.period.kind if span.period else "time"
    what += " so far" * span.is_ongoing
    share = percent(totals.coverage)
    share = "almost 100%" if share == "100%" and totals.coverage < 1 else share
    told = [f"The state is known for {share} of the {what} (coverage)."]
    if whole_minutes(totals.unknown_s):
        reason, seconds = next(iter(totals.unknown_by_reason.items()))
        part = "," if seconds == totals.unknown_s else ", mostly"
        if whole_minutes(seconds) < whole_minutes(totals.unknown_s):
            part = f", {duration(seconds)} of it"
        told.append(f"{duration(totals.unknown_s)} is unknown{part} because {WHY_UNKNOWN[reason]}.")
    if whole_minutes(unrecorded := totals.period_s - totals.recorded_s):
        told.append(f"{duration(unrecorded)} was not recorded.")
    if 0 < totals.coverage < _ENOUGH_COVERAGE:
        told.append("So there may have been more sleep.")
    return " ".join(told)


def _care(span: Span) -> str:
    outcomes = Counter(outcome for _, _, outcome in span.care)
    others = [
        f"{counted(outcomes[outcome], 'care event')} came {when}."
        for outcome, when in (
            ("awake", "while the patient was already awake"),
            ("unknown", "when the state before or after was unknown"),
        )
        if outcomes[outcome]
    ]
    if asleep := outcomes["woke"] + outcomes["slept_on"]:
        woke = f"{outcomes['woke']} of {counted(asleep, 'care event')}"
        others.insert(0, f"{woke} during sleep woke the patient.")
    return " ".join(others)


def _alarms(span: Span) -> str:
    kinds = alarms_by_name(span)
    named = [f"{name} ({counted(len(times), 'time')})" for name, times in kinds[:_MOST_ALARMS]]
    if kinds[_MOST_ALARMS:]:
        named.append(f"and {counted(len(kinds) - _MOST_ALARMS, 'other kind')}")
    return f"Alarms: {'; '.join(named)}." if named else ""


def _rating(span: Span) -> str:
    answers = span.stay.rcsq(span.period) if span.period else {}
    if len(answers) < len(RCSQ):
        return ""
    mean = sum(answers.values()) / len(RCSQ)
    return f"The patient rated this night {number(mean)} out of 100 (RCSQ; higher is better)."


def _presses(span: Span) -> str:
    verdicts = Counter(agrees(press) for press in span.within(span.stay.presses))
    told = []
    if compared := verdicts[True] + verdicts[False]:
        times = f"{verdicts[True]} of {counted(compared, 'time')}"
        told.append(f"The monitor agreed with the nurse {times}.")
    if verdicts[None]:
        told.append(f"At {counted(verdicts[None], 'observation')} by the nurse, it had no state.")
    return " ".join(told)


def agrees(press: StayPress) -> bool | None:
    """None if the monitor gave no state just before the press."""
    if press.said == "unknown":
        return None
    return (press.said == "wake") == (press.observed == "awake")


def alarms_by_name(span: Span) -> list[tuple[str, list[float]]]:
    """Each with its times, the most frequent first."""
    times: dict[str, list[float]] = {}
    for t, code, text in span.within(span.stay.alarms):
        # What follows a colon or a question is advice for the moment of the alarm.
        name = re.split(r": |(?<=\?) ", text)[0]
        times.setdefault(name or in_words(code), []).append(t)
    return sorted(times.items(), key=lambda each: -len(each[1]))
