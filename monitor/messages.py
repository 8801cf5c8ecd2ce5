"""The messages that leave a bed, and their JSON."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import orjson
from pydantic import TypeAdapter

from ..dsp import Epoch, Reading
from ..dsp.core.arrays import exact_kernel
from ..dsp.readings import EPOCH_SECONDS
from ..hardware.core.source import Block, Samples
from .storage.records import RecordingMetadata

Topic = Literal["reading", "epoch", "waveform", "beats", "bed", "heartbeat"]
BusTopic = Topic | Literal["increment", "gap"]
"""An `increment` is for the link to a server. A `gap` holds a Gap."""
Status = Literal["idle", "starting", "catching_up", "running", "stalled", "ended", "failed"]

_NUMPY_AND_UTC = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_UTC_Z


class Message(NamedTuple):
    """JSON made once for all subscribers. `seq` is the reading that it came with, or 0."""

    topic: BusTopic
    seq: int
    text: str


class Gap(NamedTuple):
    """Missing readings that are not on the bus. The store makes them for whoever wants them."""

    recording: str
    after: int
    until: int

    @staticmethod
    def before(reading: Message, after: int) -> Message:
        recording = orjson.loads(reading.text)["recording"]
        return Message("gap", 0, json_text([recording, after, reading.seq - 1]))

    @classmethod
    def of(cls, message: Message) -> Self:
        return cls(*orjson.loads(message.text))


@dataclass(kw_only=True)
class Envelope:
    bed: str
    recording: str
    simulated: bool
    seq: int
    time: datetime


@dataclass(kw_only=True)
class ReadingMessage(Reading, Envelope):
    type: Literal["reading"]


@dataclass(kw_only=True)
class EpochMessage(Epoch, Envelope):
    type: Literal["epoch"]


READING, EPOCH = TypeAdapter(Reading), TypeAdapter(Epoch)
READING_MESSAGE = TypeAdapter(ReadingMessage)


class Encoder:
    """Wraps what the processor gives in one recording's envelope."""

    def __init__(self, about: RecordingMetadata) -> None:
        self._about = about
        self._origin = {"bed": about.bed, "recording": about.id, "simulated": about.simulated}
        self._eeg, self._ecg = (
            signal and {"type": "waveform", **self._origin, "channel": name, "rate": signal.rate}
            for name, signal in (("eeg", about.eeg), ("ecg", about.ecg))
        )

    def reading(self, reading: Reading) -> Message:
        return self._wrap("reading", reading.t, reading.t, READING.dump_json(reading))

    def epoch(self, epoch: Epoch) -> Message:
        return self._wrap("epoch", epoch.t + EPOCH_SECONDS, epoch.t, EPOCH.dump_json(epoch))

    def waveforms(self, block: Block) -> list[Message]:
        size, messages = block.eeg.shape[1], []
        both = np.empty(size + len(block.ecg))
        _round(np.ascontiguousarray(block.eeg), np.ascontiguousarray(block.ecg), both)
        if self._eeg and size:
            messages.append(_waveform(self._eeg, block.eeg_index, both[:size]))
        if self._ecg and len(both) > size:
            messages.append(_waveform(self._ecg, block.ecg_index, both[size:]))
        return messages

    def beats(self, times: list[float]) -> Message:
        return Message("beats", 0, json_text({"type": "beats", **self._origin, "times": times}))

    def _wrap(self, topic: Topic, seq: int, t: int, body: bytes) -> Message:
        time = self._about.start + timedelta(seconds=t)
        head = json_text({"type": topic, **self._origin, "seq": seq, "time": time})
        return Message(topic, seq, f"{head[:-1]},{body[1:].decode()}")


def json_text(value: object) -> str:
    """As pydantic would write it. NaN and infinity become null."""
    return orjson.dumps(value, None, _NUMPY_AND_UTC).decode()


def _waveform(body: dict[str, Any], index: int, samples: Samples) -> Message:
    body["index"], body["t"], body["samples"] = index, index / body["rate"], samples
    return Message("waveform", 0, json_text(body))


@exact_kernel
def _round(eeg: Samples, ecg: Samples, out: Samples) -> None:
    """The derivation, then the ECG, to a hundredth. numpy is five times slower on a short block."""
    for i in range(eeg.shape[1]):
        out[i] = np.rint(100 * (eeg[0, i] - eeg[1, i] if len(eeg) == 2 else eeg[0, i])) / 100
    for i in range(len(ecg)):
        out[eeg.shape[1] + i] = np.rint(100 * ecg[i]) / 100


def warm_up_messages() -> None:
    _round(np.zeros((1, 1)), np.zeros(1), np.zeros(2))
