"""Stored readings or epochs as one JSON list, sent a page at a time."""

import math
from collections.abc import Iterator
from typing import Annotated

from fastapi import Query
from fastapi.responses import Response, StreamingResponse

from ...dsp.readings import EPOCH_SECONDS
from ...monitor.messages import Topic
from ...monitor.runtime.background import READS
from ..views import RecordingView

From = Annotated[
    float | None, Query(alias="from", allow_inf_nan=False, description="Least `t`, included")
]
To = Annotated[float | None, Query(allow_inf_nan=False, description="Greatest `t`, included")]


async def history(
    view: RecordingView | None, topic: Topic, first: float | None, last: float | None
) -> Response:
    if view is None:
        return Response("[]", media_type="application/json")
    recording = view.stored
    # Before the answer begins, so that a disk that does not answer can still be an error.
    newest = await READS.run(recording.seconds, recording.db.path)
    seq_minus_t = EPOCH_SECONDS if topic == "epoch" else 0
    after = 0 if first is None else max(0, math.ceil(first) + seq_minus_t - 1)
    until = newest if last is None else min(newest, math.floor(last) + seq_minus_t)

    def parts() -> Iterator[str]:
        yield "["
        for number, page in enumerate(recording.pages([topic], after, until)):
            yield ("," if number else "") + ",".join(
                message.text for message in view.messages(page)
            )
        yield "]"

    return StreamingResponse(READS.each(parts(), recording.db.path), media_type="application/json")
