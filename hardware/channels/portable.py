"""Passing a derivation on, in a file or over a link, so that it is chosen again at the far end."""

from functools import cache

from ..core.source import Channel, Samples, Signal, SourceError
from ..edf.writer import ascii_field
from .derivation import Overrides, select
from .labels import parse_label


@cache
def portable_labels(signal: Signal) -> list[str]:
    """Labels from which the same derivation is chosen again, or else one for the difference."""
    labels = [ascii_field(name, 16).decode().strip() for name in signal.derivation.split(" minus ")]
    channels = [Channel(n, label, "uV", signal.rate) for n, label in enumerate(labels, 1)]
    try:
        chosen = select(channels, Overrides()).eeg
    except SourceError:
        chosen = None
    whole = chosen and chosen.channels == tuple(channels) and chosen.factors == (1,) * signal.leads
    if whole and "inverted " not in signal.derivation:
        return labels
    sites = [parse_label(label).site for label in labels]
    return [
        "EEG " + "-".join(sites) if all(sites) and "inverted " not in signal.derivation else "EEG"
    ]


def portable_rows(signal: Signal, leads: Samples) -> Samples:
    return leads[:1] - leads[1:] if len(leads) > len(portable_labels(signal)) else leads
