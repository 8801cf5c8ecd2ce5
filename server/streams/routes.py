"""The websockets: one bed in full, and the whole ward in brief."""

import asyncio
import re
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple, get_args

from fastapi import APIRouter, WebSocket

from ...monitor.bed.interface import Bed
from ...monitor.messages import BusTopic, Gap, Message, Topic
from ...monitor.runtime.background import READS
from ...monitor.runtime.bus import BED, HEARTBEAT_SECONDS, Batch
from ..auth.access import Reader
from ..auth.roles import Person
from ..context import TheContext
from ..views import BedView, StreamView
from .client import BAD_REQUEST, NO_SUCH_BED, Client
from .protocol import text_frame

_TOPICS: tuple[Topic, ...] = get_args(Topic)
_GATHER_SECONDS = 0.1

router = APIRouter(prefix="/api/v1")


class _Place(NamedTuple):
    """Where in a bed's readings a subscriber wants to be."""

    since: str | None
    recording: str | None
    missing: bool
    """Whether it wants a reading for each second of a long outage."""


@router.websocket("/beds/{bed}/stream")
async def bed_stream(
    socket: WebSocket,
    person: Reader,
    context: TheContext,
    bed: str,
    topics: str = "reading",
    since: str | None = None,
    recording: str | None = None,
    missing: bool = True,
) -> None:
    # Accept first: a browser can read a close reason, but not a refused handshake's.
    await socket.accept()
    client = Client(socket, context, person)
    asked = {topic.strip().lower() for topic in topics.split(",")} - {""}
    if bed not in context.beds:
        await client.close(NO_SUCH_BED, f"there is no bed {bed!r}")
    elif not asked <= set(_TOPICS):
        await client.close(BAD_REQUEST, f"topics are {', '.join(_TOPICS)}; not {topics!r}")
    elif since is not None and not re.fullmatch(r"-?[0-9]{1,18}", since):
        await client.close(BAD_REQUEST, f"since must be a reading's seq, not {since!r}")
    else:
        wanted: list[Topic] = [t for t in _TOPICS if t in asked or t == "heartbeat"]
        place = _Place(since, recording, missing)
        view = StreamView(BedView(context.beds[bed], person))
        await client.serve(lambda: _send_bed(client, view, wanted, place))


@router.websocket("/ward/stream")
async def ward_stream(socket: WebSocket, person: Reader, context: TheContext) -> None:
    await socket.accept()
    client = Client(socket, context, person)
    await client.serve(lambda: _send_ward(client, context.beds.values(), person))


def _resume_after(bed: Bed, since: str | None, recording: str | None) -> int:
    if since is None or bed.stored is None:
        return bed.seq
    # A seq that this recording has not reached belongs to an earlier one: all of this one is new.
    if int(since) > bed.seq or recording not in (None, bed.stored.metadata.id):
        return 0
    return max(0, int(since))


async def _send_bed(client: Client, view: StreamView, topics: list[Topic], place: _Place) -> None:
    bed = view.bed
    # One that joins during an outage begins at the first live reading, and so misses none.
    begun = place.since is not None

    async def send(message: Message) -> None:
        if text := view.text_of(message):
            await client.send(text)

    async def send_stored(after: int, until: int) -> None:
        if (stored := bed.stored) and after < until:
            pages = stored.pages(topics, after, until, gapless=place.missing)
            async for page in READS.each(pages, stored.db.path):
                for message in page:
                    await send(message)

    def hand_over(batch: Batch) -> bool:
        nonlocal begun
        if not view.is_as_for_all(batch):
            return False
        if not batch.encoded:
            if any(message.topic == "gap" for message in batch):
                return False
            batch.encoded = b"".join([text_frame(m.text or bed.bus.snapshot().text) for m in batch])
        begun = begun or any(message.seq for message in batch)
        return client.send_soon(batch.encoded)

    # A long backlog goes out before subscribing, so that live messages do not pile up behind it.
    first, far = _present(bed), bed.seq
    await send_stored(_resume_after(bed, place.since, place.recording), far)
    # Nothing is awaited between subscribing and reading `seq`, so store and queue meet exactly.
    subscribed: list[BusTopic] = [*topics, "gap"] if place.missing else [*topics]
    with bed.bus.subscribe(subscribed) as subscription:
        await send_stored(far if first == _present(bed) else 0, bed.seq)
        if "bed" in topics:
            subscription.offer(Batch([BED]))  # a screen should not have to wait for a heartbeat
        subscription.hand_over = hand_over
        while True:
            if (message := await subscription.next()).topic != "gap":
                begun = begun or bool(message.seq)
                await send(message)
            elif begun and (gap := Gap.of(message)).recording == _present(bed):
                await send_stored(gap.after, gap.until)


def _present(bed: Bed) -> str | None:
    return bed.stored.metadata.id if bed.stored else None


async def _send_ward(client: Client, beds: Collection[Bed], person: Person) -> None:
    changed = asyncio.Event()
    try:
        while True:
            for bed in beds:  # a bedside daemon may have joined
                bed.bus.watchers.add(changed)
            changed.clear()
            described = ",".join(BedView(bed, person).snapshot_text() for bed in beds)
            await client.send(f'{{"type":"ward","beds":[{described}]}}')
            await asyncio.sleep(_GATHER_SECONDS)
            with suppress(TimeoutError):
                await asyncio.wait_for(changed.wait(), HEARTBEAT_SECONDS - _GATHER_SECONDS)
    finally:
        for bed in beds:
            bed.bus.watchers.discard(changed)
