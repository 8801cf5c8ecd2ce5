"""Small PNG pictures inside the report."""

import base64
import struct
import zlib

import numpy as np
from numpy.typing import NDArray

_NO_VALUE = "d5d9de"
POWER_COLOURS = ("14103c", "37418f", "23809b", "3fb47c", "c4dc4a", "fff7b8")
"""Lightness rises all the way, so it also reads in grey and without hue."""
CDSA_COLOURS = ("10151c", "f2d53c", "3f86f0", "f0483f")


def png(shares: NDArray[np.float64], colours: tuple[str, ...]) -> str:
    """As a data address. `shares` has a row for each column of pixels, from the bottom up.

    Its values run from 0 to 1 along the colours. NaN is grey.
    """
    anchors = np.array([list(bytes.fromhex(colour)) for colour in colours])
    steps = np.linspace(0, len(colours) - 1, 253)
    ramp = np.array([np.interp(steps, range(len(colours)), part) for part in anchors.T]).T
    pixels = np.where(np.isnan(shares), 253, np.rint(252 * shares)).astype(np.uint8).T[::-1]
    chunks = {
        b"IHDR": struct.pack(">II5B", pixels.shape[1], len(pixels), 8, 3, 0, 0, 0),
        b"PLTE": np.rint(ramp).astype(np.uint8).tobytes() + bytes.fromhex(_NO_VALUE),
        b"IDAT": zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes()),
        b"IEND": b"",
    }
    file = b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in chunks.items()
    )
    return "data:image/png;base64," + base64.b64encode(file).decode()
