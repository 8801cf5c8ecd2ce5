"""A bed's readings as an LSL stream, for researchers who record with LabRecorder."""

import json
import math
import time
from datetime import datetime

import pylsl

from ..bed.interface import Bed

NUMBERS = ("t", "idos", "idos_clean", "idos_30s", "quality", "confidence", "hr", "lf_hf")
STATE_CODES = {"wake": 0.0, "sleep": 1.0, "deep": 2.0, "unknown": math.nan}
_MAX_AGE_SECONDS = 15


class _SampleClock:
    """Gives the time of a reading's last sample on LSL's clock."""

    def __init__(self) -> None:
        self._offset = pylsl.local_clock() - time.time()

    def stamp(self, taken: datetime) -> float:
        now = pylsl.local_clock()
        # A replay has the time of its file, and a daemon's clock may differ from ours.
        if not now - _MAX_AGE_SECONDS < taken.timestamp() + self._offset <= now:
            self._offset = now - taken.timestamp()
        return taken.timestamp() + self._offset


async def publish_lsl(bed: Bed) -> None:
    """Readers act on a sample when it comes, so only live readings go out, never a backlog."""
    outlet, recording, clock = None, None, _SampleClock()
    while True:
        with bed.bus.subscribe(["reading", "heartbeat"]) as messages:
            try:
                live = False
                while True:
                    message = json.loads((await messages.next()).text)
                    if message["recording"] != recording:
                        recording = message["recording"]
                        outlet = _outlet(bed.name, message) if recording else None
                        clock = _SampleClock()
                    if message["type"] == "heartbeat":
                        live = message["status"] == "running"
                    elif outlet and live:
                        values = [math.nan if message[n] is None else message[n] for n in NUMBERS]
                        stamp = clock.stamp(datetime.fromisoformat(message["time"]))
                        outlet.push_sample([*values, STATE_CODES[message["state"]]], stamp)
            except OverflowError:
                continue


def _outlet(bed: str, message: dict) -> pylsl.StreamOutlet:
    """One for each recording, so that a reader never runs on into the next patient."""
    labels = [*NUMBERS, "state"]
    info = pylsl.StreamInfo(
        f"IDOS {bed}",
        "Sleep",
        len(labels),
        pylsl.IRREGULAR_RATE,
        pylsl.cf_double64,
        message["recording"],
    )
    info.set_channel_labels(labels)
    info.desc().append_child_value("simulated", json.dumps(message["simulated"]))
    return pylsl.StreamOutlet(info)
