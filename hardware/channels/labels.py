"""What a channel's label says about it, whichever vendor wrote it."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

EARS = frozenset({"A1", "A2", "M1", "M2", "A1A2", "M1M2", "A12", "M12", "TP9", "TP10", "LE", "LM"})

_SCALP = r"(?:FP|AF|FC|FT|CP|TP|PO|F|C|T|P|O|I)(?:10|[1-9]|Z)"
_SITE = re.compile(rf"{_SCALP}|[AM][12]")
_JOINED_SITES = re.compile(rf"({_SCALP})((?:[AM][12]){{1,2}}|{_SCALP}|REF|AVG?)")
_EEG_WORD = re.compile(r"EEG\d*")
_ECG_WORD = re.compile(r"(?:ECG|EKG|ЭКГ)(?:\d*|[LRAB]|I{1,3})")
_ECG_LEAD = re.compile(r"(?:LEAD|ML)?(?:I{1,3}|AV[RLF])|V[1-6]|MCL[1-6]")
_OTHER_SIGNAL = re.compile(r"[HV]?E[OM]G\w*|ERG|RESP|LOC|ROC|E[12]|CHIN\d?|SEEG|ECOG")
# Channels that describe an electrode or were computed from it, and hold no voltage trace.
_ABOUT_A_SIGNAL = re.compile(
    r"IMP\w*|K?OHMS?|Z|C?Q|QUAL\w*|STATUS|OFF|HR|RATE|RRI?|PULSE|BPM|AEEG|POWER|DELTA|TREND"
)
# Words that add nothing: a recorder's prefix, or its own common reference.
_FILLER = frozenset({"POL", "EXG", "REF", "REFERENCE", "G2", "ORG", "RAW"})


@dataclass(frozen=True, slots=True)
class Label:
    kind: Literal["eeg", "ecg", "other"]
    site: str = ""
    """The positive electrode in the 10-10 system, if the label names one."""
    reference: str = ""
    """The negative one; empty for the recorder's common reference."""


def words(label: str) -> list[str]:
    """A label's words in upper case, without accents or punctuation."""
    decomposed = unicodedata.normalize("NFKD", label.upper())
    return re.findall(r"[^\W_]+", "".join(c for c in decomposed if not unicodedata.combining(c)))


def parse_label(label: str) -> Label:
    parts = [part for word in words(label) for part in _separate(word)]
    if any(_ABOUT_A_SIGNAL.fullmatch(part) for part in parts):
        return Label("other")
    if any(_ECG_WORD.fullmatch(part) for part in parts) or _ECG_LEAD.fullmatch("".join(parts)):
        return Label("ecg")
    if any(_OTHER_SIGNAL.fullmatch(part) for part in parts):
        return Label("other")
    for position, part in enumerate(parts):
        if _SITE.fullmatch(part):
            rest = (p for p in parts[position + 1 :] if not (p in _FILLER or p == "EEG"))
            return Label("eeg", part, "".join(rest))
    return Label("eeg" if any(_EEG_WORD.fullmatch(part) for part in parts) else "other")


def uses_bank_numbers(labels: list[str]) -> bool:
    """Whether "C3" is pin 3 of bank C, as on high-density caps and depth electrodes."""
    parts = (words(label) for label in labels)
    unrelated = (p for p in parts if not any(_OTHER_SIGNAL.fullmatch(word) for word in p))
    return any(re.fullmatch(r"C(?:[7-9]|[1-3]\d)", word) for p in unrelated for word in p)


def are_chest_leads(labels: list[str]) -> bool:
    """Whether C1 to C6 are those of a 12-lead ECG, as IEC names them."""
    parsed = [parse_label(label) for label in labels]
    sites = {label.site for label in parsed if label.kind == "eeg"}
    return any(x.kind == "ecg" for x in parsed) and sites == {f"C{n}" for n in range(1, 7)}


def _separate(word: str) -> tuple[str, ...]:
    """Split what was written without a separator: "EEGC3", "C3A2"."""
    if word.startswith("EEG") and word[3:4].isalpha():
        return ("EEG", *_separate(word[3:]))
    joined = _JOINED_SITES.fullmatch(word)
    return joined.groups() if joined else (word,)


def signal_in_words(kind: Literal["EEG", "ECG"], derivation: str | None) -> str:
    """Such as "EEG: C3-A2", also where the channel's own label begins with "EEG"."""
    if derivation is None:
        return f"no {kind}"
    rest = re.sub(r"\b(EEG|ECG|EKG)\b[ :_-]*", "", derivation, flags=re.I).strip()
    return f"{kind}: {rest}" if rest else kind


def signals_in_words(eeg: str | None, ecg: str | None) -> str:
    return f"{signal_in_words('EEG', eeg)}; {signal_in_words('ECG', ecg)}"
