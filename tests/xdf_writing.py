"""XDF files for tests and benchmarks."""

import struct

import numpy as np

BOUNDARY = struct.pack("<BBH", 1, 18, 5) + bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream_header(number, labels, rate=256, kind="float32", unit="microvolts"):
    channels = "".join(
        f"<channel><label>{label}</label><unit>{unit}</unit></channel>" for label in labels
    )
    header = (
        f"<info><name>amp{number}</name><type>EEG</type><channel_count>{len(labels)}"
        f"</channel_count><nominal_srate>{rate}</nominal_srate><channel_format>{kind}"
        f"</channel_format><desc><channels>{channels}</channels></desc></info>"
    )
    return chunk(2, struct.pack("<I", number) + header.encode())


def clock_offset(number, moment, offset):
    return chunk(4, struct.pack("<Idd", number, moment, offset))


def samples(number, values, stamps, *, all_stamped=True):
    """Without `all_stamped`, only the first sample has a stamp, as LabRecorder often writes."""
    values = np.atleast_2d(values).T
    rows = np.zeros(len(stamps), [("n", "u1"), ("t", "<f8"), ("v", "<f4", values.shape[1:])])
    rows["n"], rows["t"], rows["v"] = 8, stamps, values
    content = rows.tobytes()
    if not all_stamped:
        content = rows[0].tobytes() + b"".join(b"\0" + row.tobytes() for row in rows["v"][1:])
    return chunk(3, struct.pack("<IBI", number, 4, len(rows)) + content)


def stream(number, labels, values, stamps, offset=0.0, *, all_stamped=True, **described):
    """`offset` is what brings its stamps to the recorder's clock."""
    chunks, values = [stream_header(number, labels, **described)], np.atleast_2d(values)
    offsets = np.broadcast_to(offset, len(stamps))
    for first in range(0, len(stamps), 1280):
        part = slice(first, first + 1280)
        chunks.append(clock_offset(number, stamps[first], offsets[first]))
        chunks += [
            samples(number, values[:, part], stamps[part], all_stamped=all_stamped),
            BOUNDARY,
        ]
    return b"".join(chunks)


def markers(number, *stamped):
    content = b"".join(
        struct.pack("<BdBB", 8, stamp, 1, len(text.encode())) + text.encode()
        for stamp, text in stamped
    )
    head = struct.pack("<IBB", number, 1, len(stamped))
    return stream_header(number, ["marker"], 0, "string") + chunk(3, head + content)


def write_xdf(path, *streams):
    header = b"<info><version>1.0</version><datetime>2026-01-05T23:00:00+0100</datetime></info>"
    path.write_bytes(b"XDF:" + chunk(1, header) + b"".join(streams))
    return path
