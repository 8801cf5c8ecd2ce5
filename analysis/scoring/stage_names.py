"""What scorers and their programs call the stages."""

import re
from collections.abc import Iterable
from functools import lru_cache

from ...hardware.channels.labels import words
from .hypnogram import ATYPICAL_SLEEP, MOVEMENT, PATHOLOGICAL_WAKE, UNSCORED
from .times import number as decimal

_NAMES = {
    "W": "W WK WAKE AWAKE WAKEFULNESS S0 N0 EVEIL VEILLE WACH VIGILIA VEGLIA WAKKER",
    "N1": "N1 S1 NREM1",
    "N2": "N2 S2 NREM2",
    "N3": "N3 N4 S3 S4 NREM3 NREM4 SWS",
    "R": "R REM",
    ATYPICAL_SLEEP: "ATYPICAL ATYPICALSLEEP",
    PATHOLOGICAL_WAKE: "PATHOLOGICALWAKE PATHOLOGICALWAKEFULNESS PATHOLOGICWAKEFULNESS",
    MOVEMENT: "M MT MOVEMENTTIME",
    UNSCORED: "UNSCORED NOTSCORED NOSTAGE UNS ART U UNREADABLE",
}
_BY_NAME = {name: stage for stage, names in _NAMES.items() for name in names.split()}
_ONLY_IN_A_STAGE_COLUMN = {
    **dict.fromkeys(("A", "ARTEFACT", "ARTIFACT", "NAN", "UNKNOWN"), UNSCORED),
    "MOVEMENT": MOVEMENT,
    "AS": ATYPICAL_SLEEP,
    "PW": PATHOLOGICAL_WAKE,
}
"""Among events, these mean other things."""
_IN_WORDS = {"0": "W", "1": "N1", "2": "N2", "3": "N3", "4": "N3"}
_FILLER = ("SLEEP", "STAGE", "STADIUM", "STADE")
CODINGS = {
    "aasm": "0=W,1=N1,2=N2,3=N3,4=R,-1=?,-2=?",
    "rk": "0=W,1=N1,2=N2,3=N3,4=N3,5=R,6=M,9=?,10=?,-1=?",
}


@lru_cache(maxsize=1024)
def named_stage(text: str) -> str | None:
    """The stage that a name means beyond doubt. A bare number is never that."""
    parts = words(text.split("|")[0].split("@@")[0])
    core = "".join(re.sub(f"^(?:{'|'.join(_FILLER)})+", "", part) for part in parts)
    if "?" in text and not core:
        return UNSCORED
    worded = any(part.startswith(_FILLER) for part in parts)
    return _BY_NAME.get(core) or (_IN_WORDS.get(core) if worded else None)


def listed_stage(text: str) -> str | None:
    """As `named_stage`, where the text is known to be a stage."""
    return named_stage(text) or _ONLY_IN_A_STAGE_COLUMN.get(text.upper())


@lru_cache(1024)
def is_stage_like(text: str) -> bool:
    text = text.strip(' "')
    return len(text) < 80 and (number_in(text) is not None or listed_stage(text) is not None)


@lru_cache(1024)
def number_in(text: str) -> int | None:
    value = decimal(text)
    return int(value) if value is not None and value.is_integer() and abs(value) < 1e4 else None


def parse_coding(text: str) -> dict[int, str]:
    coding = {}
    for pair in CODINGS.get(text.strip().lower(), text).split(","):
        code, _, name = pair.partition("=")
        number, stage = number_in(code), listed_stage(name.strip())
        if number is None or stage is None:
            raise ValueError(
                f"a coding is aasm, rk, or pairs such as {CODINGS['aasm']}; not {text!r}"
            )
        coding[number] = stage
    return coding


def stages_of(cells: Iterable[tuple[str, str]], coding: str | None) -> list[str]:
    """Stages from (place, text). Numbers need a coding, unless W and R show them to be R&K's."""
    cells = list(cells)
    meanings = {text: listed_stage(text) for _, text in cells}
    numbers = {number for text in meanings if (number := number_in(text)) is not None}
    lettered = "W" in meanings.values() and numbers <= (
        {1, 2, 3, 4} if "R" in meanings.values() else {1, 2, 3}
    )
    codes = parse_coding(coding or "rk")
    stages = []
    for place, text in cells:
        number = number_in(text)
        if number is not None and not coding and not lettered:
            raise ValueError(
                f"its stages are numbers ({', '.join(map(str, sorted(numbers)[:12]))}), "
                "whose meaning differs between data sets. Give --coding aasm (4 is REM), rk (4 is "
                "stage 4, 5 is REM), or pairs such as 0=W,1=N1,2=N2,3=N3,4=R"
            )
        stage = codes.get(number) if number is not None else meanings[text] if text else UNSCORED
        if stage is None:
            # The text may be anything, even a name, so only a number is repeated.
            what = "not a stage" if number is None else f"the code {number}, which the coding lacks"
            raise ValueError(
                f"{place} holds something that is {what}. Stages are W, N1, N2, N3, R, ?"
            )
        stages.append(stage)
    return stages
