"""The XML in which an LSL stream describes itself, live or in an XDF file."""

import math
import re
from dataclasses import replace
from xml.etree.ElementTree import Element, ParseError, fromstring

from ..core.events import channels_of
from ..core.source import Channel, SourceError
from .labels import parse_label
from .passband import UNFILTERED, Passband, narrowest, parse_passband

_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
"""How MNE-LSL's player writes units."""
_NOT_ALLOWED = re.compile(
    r"<\?xml.*?\?>|<!DOCTYPE|[\x00-\x08\x0b\x0c\x0e-\x1f]|&#0*[12]?\d;|&(?!#?\w+;)"
)
_FILTER_GROUPS = ("filtering", "filters", "filter", "prefiltering")
_NOTHING = Element("nothing")


class Description:
    def __init__(self, xml: bytes) -> None:
        try:
            text = xml.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = xml.decode("latin-1")
        try:
            self._root = fromstring(_NOT_ALLOWED.sub(" ", text))
        except ParseError:
            raise SourceError("a stream's description is damaged") from None
        for node in self._root.iter():
            node.tag = node.tag.lower()

    def text(self, path: str) -> str:
        return _text(self._root, path)

    def number(self, path: str) -> float:
        """Zero if it is not given."""
        return _number(self.text(path))

    def channels(self, labels: str | None = None, first: int = 1) -> list[Channel]:
        """`labels` is the user's option, and `first` the number of the first channel."""
        count, rate = int(self.number("channel_count")), self.number("nominal_srate")
        nodes = [*self._root.findall("desc/channels/channel"), *[_NOTHING] * count][:count]
        shared = [*self._root.findall("desc"), *self._root.findall("desc/acquisition")]
        only_type = self.text("type") if count == 1 else ""
        units = [_text(node, "unit") or _text(node, "units") for node in nodes]
        channels = channels_of(
            [_label(node, only_type, number) for number, node in enumerate(nodes, first)],
            [_POWERS_OF_TEN.get(unit, unit) for unit in units],
            rate,
            labels,
            first,
            [_passband([node, *shared], rate) for node in nodes],
        )
        return [
            replace(channel, scale=_number(_text(node, "scaling_factor")) or 1.0)
            for channel, node in zip(channels, nodes, strict=True)
        ]


def _text(node: Element, path: str) -> str:
    return node.findtext(path, "").strip()


def _number(text: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return 0.0
    return number if math.isfinite(number) else 0.0


def _label(node: Element, stream_type: str, number: int) -> str:
    label, kind = _text(node, "label") or _text(node, "name"), _text(node, "type") or stream_type
    if kind.upper() in ("EEG", "ECG", "EKG") and parse_label(label).kind == "other":
        return f"{kind.upper()} {label or number}"
    return label


def _passband(parents: list[Element], rate: float) -> Passband:
    """What passes every filter that is stated, for the channel or for the whole stream."""
    groups = [node for parent in parents for node in parent if node.tag in _FILTER_GROUPS]
    stated = [parse_passband(group.text or "") for group in groups]
    stated += [_one_filter(node, rate) for group in (*parents, *groups) for node in group]
    return narrowest(stated)


def _one_filter(node: Element, rate: float) -> Passband:
    """XDF's convention gives the two edges of a transition band. The one that lets least through
    counts, since the state must not rely on the rest. Zero and the Nyquist frequency are no edge.
    """

    def edge(name: str, *paths: str) -> Passband:
        bands = (parse_passband(f"{name} {_text(node, path)}") for path in paths)
        return next((b for b in bands if 0 < b[0] < rate / 2 or b[1] < rate / 2), UNFILTERED)

    match re.sub("[-_]", "", node.tag):
        case "highpass":
            return edge("highpass", "frequency", "cutoff", "upper", "lower", ".")
        case "lowpass":
            return edge("lowpass", "frequency", "cutoff", "lower", "upper", ".")
        case "bandpass" if len(node):
            return edge("highpass", "lower", "low")[0], edge("lowpass", "upper", "high")[1]
        case "bandpass":
            return parse_passband(node.text or "")
    return UNFILTERED
