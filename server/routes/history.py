"""Stored readings or epochs as one JSON list, sent a page at a time."""

import math
from collections.abc import Iterator
from typing import Annotated

from fastapi import Query
from fastapi.responses import StreamingResponse

from ...dsp.readings import EPOCH_SECONDS
from ...monitor.messages import Topic
from ...monitor.storage.recording_file import StoredRecording
from ..stored_reads import READS

From = Annotated[
    float | None, Query(alias="from", allow_inf_nan=False, description="Least `t`, included")
]
To = Annotated[float | None, Query(allow_inf_nan=False, description="Greatest `t`, included")]


def history(
    recording: StoredRecording | None, topic: Topic, first: float | None, last: float | None
) -> StreamingResponse:
    def parts() -> Iterator[str]:
        yield "["
        if recording:
            seq_minus_t, newest = EPOCH_SECONDS if topic == "epoch" else 0, recording.seconds()
            after = 0 if first is None else max(0, math.ceil(first) + seq_minus_t - 1)
            until = newest if last is None else min(newest, math.floor(last) + seq_minus_t)
            for number, page in enumerate(recording.pages([topic], after, until)):
                yield "," * bool(number) + ",".join(message.text for message in page)
        yield "]"

    return StreamingResponse(READS.each(parts()), media_type="application/json")
