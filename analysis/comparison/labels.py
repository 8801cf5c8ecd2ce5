"""What a report calls each column."""

import re

from ..report.wording import LABELS

_OF_DAYS = {
    "recorded_min": "Recorded, min",
    "unknown_min": "Unknown, min",
    "sleep_min": "Sleep, min",
    "deep_min": "Deep sleep, min",
    "bouts": "Bouts of sleep",
    "longest_bout_min": "Longest sleep, min",
    "long_bout_percent": "Sleep in bouts over 10 min, %",
    "awakenings_per_h": "Awakenings in an hour of sleep",
    "care_events_asleep": "Care events during sleep",
    "care_events_woke": "Care events that woke the patient",
    "rass_median": "Median RASS",
    "cam_icu_positive": "CAM-ICU positive, share of periods",
    "rcsq_mean": "RCSQ, mean of the five items",
    "noise_db_leq": "Noise, Leq in dB",
    "noise_db_max": "Loudest noise, dB",
    "light_lux_median": "Median light, lux",
    "sdi": "Sleep disturbance index",
}
_PATTERNS = {
    r"rcsq_(\d)": r"RCSQ item \1",
    r"unknown_(.+)_min": r"Unknown: \1, min",
    r"drug_(.+)_([^_]+)": r"Dose of \1, \2",
    r"rate_(.+?)_([^_]+(?:_per_[^_]+)+)": r"Rate of \1, \2",
    r"onset_hrv\.(.+)\.(.f)_nu": r"Heart at sleep onset: normalised \2, \1",
    r"weibull\.(.+)\.bouts": r"Weibull fits of bouts: number of \1 bouts",
    r"agreement\.live\.(.+)": r"Agreement of the live state: \1",
    r"agreement\.hindsight\.(.+)": r"Agreement of the paper's method: \1",
    r"(.+)_(min|s)": r"\1, \2",
    r"(.+)_percent": r"\1, %",
}
_ABBREVIATIONS = re.compile(r"\b(lf|hf|n?rem|n[123]|icu|icc|idos|hrv|sdi|eeg|ecg|sws|waso)\b")


def label_of(column: str) -> str:
    if label := _OF_DAYS.get(column) or LABELS.get(column):
        return label
    matches = ((re.fullmatch(pattern, column), words) for pattern, words in _PATTERNS.items())
    text = next((match.expand(words) for match, words in matches if match), column)
    text = _ABBREVIATIONS.sub(lambda word: word[0].upper(), text.replace("_", " "))
    return text[:1].upper() + text[1:].replace(".", ", ")
