"""A night's measures in words, for the report and the terminal."""

import math
from collections.abc import Iterator
from functools import reduce

from ...dsp.night import PeriodKind
from ...dsp.timeline import whole_minutes
from ..measures.undefined import NOT_FIVE_STAGES, Settled

LONGEST_NIGHT_SECONDS = 16 * 3600
"""Anything longer is told as a stay, with its nights and days."""
ORIGINS = {
    "person": "a person's scoring",
    "yasa": "YASA, an automatic scorer",
    "live": "the monitor's live state",
}
_STRUCTURE = {
    "time_in_bed_min": "Time in bed, min",
    "unscored_min": "Unscored or unknown, min",
    "tst_min": "Total sleep, min",
    "efficiency_percent": "Efficiency, % of known time",
    "coverage_percent": "Coverage, %",
    "sol_min": "Sleep latency, min",
    "sws_latency_min": "Onset to N3, min",
    "rem_latency_min": "Onset to REM, min",
    "waso_min": "Wake after onset, min",
    "awakenings": "Awakenings",
    "wake_periods_over_3min": "Awakenings over 3 min",
    "transitions": "Stage transitions",
    **{f"{s}_min": f"{s.upper()}, min" for s in ("n1", "n2", "n3", "rem")},
    **{f"{s}_percent": f"{s.upper()}, % of sleep" for s in ("n1", "n2", "n3", "rem")},
}
_PERIODS = {
    "first_in_bed": "first 10 min",
    "before_onset": "before onset",
    "after_onset": "after onset",
}
_BOUTS = {"nrem": "NREM", "rem": "REM", "sleep": "Sleep", "wake": "Wake"}
_SDI_PARTS = (
    "waso_min",
    "n1_min",
    "n3_min",
    "rem_min",
    "sol_min",
    "sws_latency_min",
    "wake_periods_over_3min",
)
_SECTIONS = {
    "Whole night": {**_STRUCTURE, "cycles": "Sleep cycles"},
    "First cycle": {f"first_cycle.{key}": label for key, label in _STRUCTURE.items()},
    "Continuity": {
        "icu.longest_bout_min": "Longest sleep, min",
        "icu.long_bout_percent": "Sleep in bouts over 10 min, %",
        "icu.usable_signal_min": "Usable signal, min",
        "icu.usable_signal_percent": "Usable signal, %",
    },
    "Sleep disturbance index": {
        "sdi": "Index (0 is undisturbed)",
        **{
            f"sdi_contributions.{key}": "From "
            + _STRUCTURE[key].split(",")[0].replace("Of which", "awakenings")
            for key in _SDI_PARTS
        },
    },
    "Perceived onset": {
        "perceived_sol_min": "First bout over 30 min, min",
        "perceived_sol_variants.ignoring_short_wake_min": "Ignoring wake under 1 min, min",
        "perceived_sol_variants.efficient_window_min": "First hour of over 98% sleep, min",
    },
    "Against the reported latency": {
        "perception.reported_sol_min": "Reported, min",
        "perception.sfpi_min": "Sleep Fragment Perception Index, min",
        "perception.sfpi_with_wake_min": "The same, ignoring short wake, min",
        "perception.ignored_wake_min": "Wake so ignored, under min",
        "perception.best_window_min": "Best efficiency window, min",
        "perception.sleep_during_subjective_latency_min": "Sleep during it, min",
        "perception.misperception_min": "Misperception, min",
        "perception.explained_min": "Explained by fragmentation, min",
        "perception.residual_min": "Residual, min",
    },
    "Weibull fits of bouts": {
        f"weibull.{kind}.{key}": f"{name} {label}"
        for kind, name in _BOUTS.items()
        for key, label in (("shape", "shape"), ("scale_min", "scale, min"))
    },
    "Delta/beta ratio": {
        f"delta_beta.{key}": key.upper() if key[1].isdigit() or key == "rem" else key.capitalize()
        for key in ("wake", "n1", "n2", "n3", "rem", "sleep", "deep")
    },
    "Spindles a minute": {
        "spindles_per_min": "In sleep without known REM",
        "spindle_density.slow": "In N2, under 13 Hz",
        "spindle_density.fast": "In N2, from 13 Hz",
    },
    "Arousals an hour": {
        "arousal_index.sleep": "Sleep",
        "arousal_index.nrem": "NREM",
        "arousal_index.rem": "REM",
        "arousals_from": "Found by",
    },
    "Left and right": {"left_right.icc": "Agreement of sleep depth, ICC"},
    "Heart at sleep onset": {
        "onset_hrv.latency_min": "Latency to three sleep epochs, min",
        "onset_hrv.latency_class": "Class",
        **{
            f"onset_hrv.{key}.ln_{band}_nu": f"ln {band.upper()}, {label}"
            for band in ("lf", "hf")
            for key, label in _PERIODS.items()
        },
    },
}

LABELS = {
    name: label if title == "Whole night" else f"{title}: {label}"
    for title, labels in _SECTIONS.items()
    for name, label in labels.items()
} | {
    "duration_s": "Recording, s",
    "idos_median": "Median IDOS",
    "lf_hf_median": "Median LF/HF",
    "sleep_period_min": "Onset to final awakening, min",
    "sdi_own": "Sleep disturbance index, own weights",
}
_LEFT_OUT: dict[PeriodKind | None, tuple[str, ...]] = {
    None: (),
    "night": ("Against the reported latency",),
    # A day has no bedtime.
    "day": (
        *("First cycle", "Sleep disturbance index", "Perceived onset"),
        *("Against the reported latency", "Heart at sleep onset"),
    ),
}
_NAMES = {
    "rass": "RASS",
    "cam_icu": "CAM-ICU",
    **{f"rcsq_{item}": f"RCSQ {item}" for item in range(1, 6)},
}
_WAYS_OUT = {
    NOT_FIVE_STAGES.reason: "Run idos analyze on the EDF with --hypnogram FILE or --stage yasa.",
    "no latency was reported": "Give it with --reported-latency.",
}

Line = tuple[str, str, bool]
"""A label, its value or the reason for having none, and whether it is a value."""


def number(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.1f}".removesuffix(".0") if abs(value) >= 10 else f"{round(value, 2) + 0:g}"
    return str(value)


def duration(seconds: float) -> str:
    hours, rest = divmod(whole_minutes(seconds), 60)
    if hours:
        return f"{hours} h {rest} min"
    return f"{rest} min" if rest or not seconds else "under 1 min"


def percent(share: float) -> str:
    return f"{math.floor(100 * share + 0.5)}%"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def in_words(code: str) -> str:
    words = _NAMES.get(code) or code.replace("_", " ")
    return words[:1].upper() + words[1:]


def sections(
    measures: Settled, period: PeriodKind | None = None
) -> Iterator[tuple[str, list[Line]]]:
    """Measures that lack a value for the same reason are given in one line."""
    for title, labels in _SECTIONS.items():
        if title in _LEFT_OUT[period]:
            continue
        if title == "Whole night" and (
            period or 60 * measures["time_in_bed_min"] > LONGEST_NIGHT_SECONDS
        ):
            title = f"This {period}" if period else "Whole recording"
            labels = labels | {"time_in_bed_min": "Recorded, min"}
            del labels["coverage_percent"]  # the summary has it, over the whole period
        lines: list[Line] = []
        lacking: dict[str, list[str]] = {}
        for name, label in labels.items():
            value = reduce(lambda part, key: (part or {}).get(key), name.split("."), measures)
            reason = measures["reasons"].get(name) or measures["reasons"].get(
                name.partition(".")[0]
            )
            if value is not None:
                lines.append((label, number(value), True))
            elif reason:
                lacking.setdefault(reason, []).append(label.removesuffix(", min"))
        for reason, names in lacking.items():
            every = not lines and len(lacking) == 1
            subject = "Not given" if every else f"Not given ({'; '.join(names)})"
            lines.append((subject, reason, False))
        if lines:
            yield title, lines


def given(measures: Settled, period: PeriodKind | None) -> list[tuple[str, list[tuple[str, str]]]]:
    """The sections with only the measures that have a value."""
    found = (
        (title, [line[:2] for line in lines if line[2]])
        for title, lines in sections(measures, period)
    )
    return [(title, lines) for title, lines in found if lines]


def not_given(measures: Settled, period: PeriodKind | None) -> list[str]:
    """A sentence or two for each reason: what is lacking, and how to get it."""
    lacking: dict[str, list[str]] = {}
    for title, lines in sections(measures, period):
        for label, reason, is_value in lines:
            if not is_value:
                names = label.removeprefix("Not given").strip(" ()")
                what = f"parts of “{title}”" if ";" in names else names or f"“{title}”"
                lacking.setdefault(reason, []).append(what)
    told = (
        f"{', '.join(names)}: {why}. {_WAYS_OUT.get(why, '')}" for why, names in lacking.items()
    )
    return [sentence[0].upper() + sentence[1:] for sentence in told]
