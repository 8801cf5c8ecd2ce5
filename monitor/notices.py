"""The sentences that a bed gives to screens. Each has a code, by which a screen translates it.

Every release stores and sends the English sentence, so a description finds the code from that. It
then also works for an old recording, and for a daemon of an earlier release.
"""

import re
from functools import lru_cache
from string import Formatter

from pydantic import BaseModel, ConfigDict

Params = dict[str, str | float]

# A parameter with a format is a number. Earlier releases send some of these, so reword with care.
DOUBTS = {
    "doubt_unreadable": "The last recording cannot be read: check sedation and limits",
    "doubt_backup": "The data was restored from a backup: check sedation and limits",
    "doubt_amplifier": "The amplifier, or the patient named in it, has changed",
    "doubt_channels": "The amplifier's channels have changed",
    "doubt_day": "There was no signal for over a day",
    "doubt_interrupted": "The last recording was interrupted",
}
WARNINGS = {
    "clock_forward": "the computer's clock has been put forward {minutes:,.0f} min. "
    "This recording keeps to the old clock",
    "clock_back": "the computer's clock has been put back {minutes:,.0f} min. "
    "This recording keeps to the old clock",
    "signal_behind": "the signal is {minutes:,.0f} min behind the clock, so its times are wrong",
    "signal_ahead": "the signal is {minutes:,.0f} min ahead of the clock, so its times are wrong",
    "markers_full": "this recording has no room for more markers. Start a new one",
    "upgrade_daemon": "the bedside runs an older release than the server: upgrade `idos acquire`",
    "upgrade_server": "the server runs an older release than the bedside: upgrade `idos serve`",
    "server_cannot_blind": "this recording should be blinded, but the server's release cannot "
    "blind it",
}
DETAILS = {
    "too_fast": "Samples come too fast: check the amplifier's rate",
    "link_lost": "No link to the bedside",
    "bed_conflict": "Two programs claim this bed: stop one",
    "internal_error": "an internal error, which is in the log",
}
REFUSALS = {
    "no_recording": "bed {bed} has no recording. Start one first",
    "has_recording": "bed {bed} has a recording. End it first",
    "other_recording": "bed {bed} has another recording by now. Look at it again",
    "source_ended": "bed {bed} has no source left",
    "no_live_eeg": "bed {bed} has no live EEG to compare with what you see. Try again when it has",
    "no_doubt": "there is no doubt about the patient in bed {bed}",
    "bedside_unreachable": "the bedside of bed {bed} cannot be reached just now",
    "bedside_no_answer": "the bedside of bed {bed} did not answer. Check whether it was saved",
    "bedside_too_old": "this was not saved, because the bedside runs an older release. "
    "Ask an engineer to upgrade `idos acquire`",
    "recording_full": "this recording has no room for more of these. Start a new one",
    "no_such_press": "there is no such press, or it was taken back already",
    "no_such_event": "there is no such care event or note, or it was taken back already",
    "no_such_value": "there is no such value, or it was taken back already",
    "no_such_task": "that task has been done or removed already",
    "too_many_tasks": "{most:d} tasks are waiting already. Finish or remove one first",
    "task_time": "the latest time of a task must be within the next {days:d} days",
    "time_in_future": "{time} is still to come. Check the date and the time",
    "time_before_start": "{time} is before this patient's monitoring began, at {began}",
    "no_such_alarm": "there is no alarm {alarm!r}. There are {alarms}",
    "value_cam_icu": "the CAM-ICU must be 1 (positive) or 0 (negative)",
    "value_whole": "{name} must be a whole number from {least:g} to {most:g}",
    "value_range": "{name} must be a number from {least:g} to {most:g}",
    "value_dose": "a dose of {name} must be a number from 0 up",
}
SENTENCES = DOUBTS | WARNINGS | DETAILS | REFUSALS


class Notice(BaseModel):
    model_config = ConfigDict(frozen=True)

    code: str
    params: Params = {}
    text: str
    """In English, for a screen that does not know the code."""


def say(code: str, **params: str | float) -> str:
    return SENTENCES[code].format(**params)


@lru_cache(512)
def notice_of(text: str, otherwise: str) -> Notice:
    """A text that is none of the `SENTENCES`, such as a driver's, gets the code `otherwise`."""
    for code, sentence in SENTENCES.items():
        if (params := params_in(text, sentence)) is not None:
            return Notice(code=code, params=params, text=text)
    return Notice(code=otherwise, params={"text": text}, text=text)


def params_in(text: str, sentence: str) -> Params | None:
    """With which the sentence becomes this text. None if there are none."""
    pattern, numbers = "", set[str]()
    for words, name, number_format, _ in Formatter().parse(sentence):
        pattern += re.escape(words)
        if name and number_format:
            numbers.add(name)
            pattern += rf"(?P<{name}>-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?)"
        elif name:
            pattern += f"(?P<{name}>.+)"
    if not (found := re.fullmatch(pattern, text)):
        return None
    values = found.groupdict().items()
    return {name: float(v.replace(",", "")) if name in numbers else v for name, v in values}
