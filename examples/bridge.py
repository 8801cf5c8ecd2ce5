"""The sending side of the serial framing, to port to an acquisition PC or a microcontroller.

It needs only the standard library. As it stands it writes ten seconds of a 10 Hz test wave.
"""

import json
import math
import struct
import sys
import zlib


def frame(kind: int, payload: bytes) -> bytes:
    head = b"\xa5\x5a" + struct.pack("<BH", kind, len(payload))
    head += bytes([0xFF ^ head[2] ^ head[3] ^ head[4]])
    return head + payload + struct.pack("<I", zlib.crc32(head + payload))


channels = [{"label": label, "unit": "uV", "gain": 0.1} for label in ("C3", "C4")]
description = json.dumps({"version": 1, "rate": 200, "format": "i16", "channels": channels})

for first in range(0, 2000, 20):
    if first % 200 == 0:
        sys.stdout.buffer.write(frame(1, description.encode()))
    # Replace this with the amplifier's next 20 samples of C3 and C4, in steps of 0.1 µV.
    waves = (round(500 * math.sin(math.pi * n / 10)) for n in range(first, first + 20))
    samples = b"".join(struct.pack("<hh", wave, -wave) for wave in waves)
    sys.stdout.buffer.write(frame(2, struct.pack("<I", first) + samples))
