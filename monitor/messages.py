"""The messages that leave a bed, and their JSON."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from pydantic import TypeAdapter
from pydantic_core import to_json

from ..dsp import Epoch, Reading
from ..dsp.core.inlet import derivation
from ..dsp.readings import EPOCH_SECONDS
from ..hardware.core.source import Block, Samples
from .storage.records import RecordingMetadata

Topic = Literal["reading", "epoch", "waveform", "beats", "bed", "heartbeat"]
BusTopic = Topic | Literal["increment"]
"""The last is for the link to a server."""
Status = Literal["idle", "starting", "catching_up", "running", "stalled", "ended", "failed"]


class Message(NamedTuple):
    """JSON made once for all subscribers. `seq` is the reading that it came with, or 0."""

    topic: BusTopic
    seq: int
    text: str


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
        self._waveform_head = to_json({"type": "waveform", **self._origin}).decode()[:-1]

    def reading(self, reading: Reading) -> Message:
        return self._wrap("reading", reading.t, reading.t, READING.dump_json(reading))

    def epoch(self, epoch: Epoch) -> Message:
        return self._wrap("epoch", epoch.t + EPOCH_SECONDS, epoch.t, EPOCH.dump_json(epoch))

    def waveforms(self, block: Block) -> list[Message]:
        messages = []
        if (eeg := self._about.eeg) and block.eeg.size:
            messages.append(self._waveform("eeg", eeg.rate, block.eeg_index, derivation(block.eeg)))
        if (ecg := self._about.ecg) and block.ecg.size:
            messages.append(self._waveform("ecg", ecg.rate, block.ecg_index, block.ecg))
        return messages

    def beats(self, times: list[float]) -> Message:
        body = {"type": "beats", **self._origin, "times": times}
        return Message("beats", 0, to_json(body).decode())

    def _waveform(self, channel: str, rate: float, index: int, samples: Samples) -> Message:
        values = to_json(samples.round(2).tolist(), inf_nan_mode="null").decode()
        place = f'"channel":"{channel}","rate":{rate},"index":{index},"t":{index / rate}'
        return Message("waveform", 0, f'{self._waveform_head},{place},"samples":{values}}}')

    def _wrap(self, topic: Topic, seq: int, t: int, body: bytes) -> Message:
        time = self._about.start + timedelta(seconds=t)
        head = to_json({"type": topic, **self._origin, "seq": seq, "time": time})
        return Message(topic, seq, (head[:-1] + b"," + body[1:]).decode())
