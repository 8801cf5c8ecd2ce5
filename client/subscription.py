"""Following one bed's stream, through breaks and restarts of the server."""

import asyncio
import json
import logging
import time
from collections.abc import AsyncIterator, Iterator
from dataclasses import fields
from datetime import UTC, datetime
from http.client import HTTPException
from ssl import SSLCertVerificationError, SSLContext
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote, urlencode, urlsplit
from urllib.request import HTTPSHandler, ProxyHandler, Request, build_opener

from websockets.asyncio.client import connect as connect_async
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.sync.client import connect

from ..monitor.messages import ReadingMessage

_SILENCE_SECONDS, _RETRY_SECONDS = 30.0, 1.0
_NO_ACCESS, _NO_SUCH_BED = 4401, 4404
_FIELDS = {field.name for field in fields(ReadingMessage)}
_BREAKS = (OSError, WebSocketException, HTTPException)

log = logging.getLogger(__name__)


class Subscription:
    def __init__(
        self,
        url: str,
        bed: str,
        token: str | None,
        since: int | None,
        recording: str | None,
        ssl: SSLContext | None,
    ) -> None:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https", "ws", "wss") or not parts.netloc:
            raise ValueError(
                f"write the server's address, such as http://127.0.0.1:8000; not {url!r}"
            )
        secure = "s" * (parts.scheme in ("https", "wss"))
        self._api = f"{secure}://{parts.netloc}{parts.path.rstrip('/')}/api/v1"
        self._bed, self._ssl = bed, ssl
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._options: dict[str, Any] = {"additional_headers": self._headers, "proxy": None}
        self._options |= {"ssl": ssl} if ssl and secure else {}
        self._seq, self._recording = since, recording
        self._has_connected = self._is_away = False

    def __iter__(self) -> Iterator[ReadingMessage]:
        while True:
            try:
                with connect(self._address(), close_timeout=1, **self._options) as stream:
                    while True:
                        message = json.loads(stream.recv(_SILENCE_SECONDS))
                        rest = self._rest_of_recording() if self._is_of_another(message) else []
                        yield from self._new([*rest, message])
            except _BREAKS as error:
                self._raise_unless_passing(error)
            time.sleep(_RETRY_SECONDS)

    async def __aiter__(self) -> AsyncIterator[ReadingMessage]:
        while True:
            try:
                async with connect_async(
                    self._address(), close_timeout=1, **self._options
                ) as stream:
                    while True:
                        message = json.loads(
                            await asyncio.wait_for(stream.recv(), _SILENCE_SECONDS)
                        )
                        another = self._is_of_another(message)
                        rest = await asyncio.to_thread(self._rest_of_recording) if another else []
                        for reading in self._new([*rest, message]):
                            yield reading
            except _BREAKS as error:
                self._raise_unless_passing(error)
            await asyncio.sleep(_RETRY_SECONDS)

    def latest(self) -> ReadingMessage | None:
        """Asks the server for the present reading. None unless the bed is running and reached."""
        try:
            beds = self._request("beds")
        except HTTPError as error:
            error.close()
            return None
        except _BREAKS:
            return None
        ours = next((bed for bed in beds if bed["name"] == self._bed), None)
        latest = ours["latest"] if ours and ours["status"] == "running" else None
        return _reading(latest) if latest else None

    def mark(self, text: str, time: datetime | None = None) -> None:
        """Put a marker into the recording, at `time` or now. It needs a token that may do so.

        Raises PermissionError, ConnectionError, or ValueError with the server's reason.
        """
        marker = {"text": text, "time": (time or datetime.now(UTC)).astimezone().isoformat()}
        try:
            self._request(f"beds/{quote(self._bed, safe='')}/markers", marker)
        except HTTPError as error:
            with error:
                raise _refusal_of_marker(error) from None
        except _BREAKS as error:
            raise ConnectionError(f"the marker may not be stored: {error}") from None

    def _request(
        self, path: str, body: dict[str, str] | None = None, timeout_s: float = 10
    ) -> list[dict[str, Any]]:
        data = json.dumps(body).encode() if body else None
        headers = self._headers | {"Content-Type": "application/json"}
        request = Request(f"http{self._api}/{path}", data, headers)
        opener = build_opener(ProxyHandler({}), HTTPSHandler(context=self._ssl))
        with opener.open(request, timeout=timeout_s) as answer:
            return json.load(answer)

    def _address(self) -> str:
        place = {"since": self._seq, "recording": self._recording}
        query = urlencode({name: value for name, value in place.items() if value is not None})
        return f"ws{self._api}/beds/{quote(self._bed, safe='')}/stream?{query}"

    def _is_of_another(self, message: dict[str, Any]) -> bool:
        return message["type"] == "reading" and self._recording not in (None, message["recording"])

    def _rest_of_recording(self) -> list[dict[str, Any]]:
        """A stream gives only the present recording, and the last may have ended during a break."""
        path = f"recordings/{quote(self._recording or '')}/readings?from={(self._seq or 0) + 1}"
        try:
            return self._request(path, timeout_s=60)
        except HTTPError as error:
            error.close()
            if error.code != 404:  # it has been deleted
                raise
        return []

    def _new(self, messages: list[dict[str, Any]]) -> Iterator[ReadingMessage]:
        self._has_connected, self._is_away = True, False
        for message in messages:
            if message["type"] == "heartbeat" and self._seq is None:
                self._seq, self._recording = message["seq"], message["recording"]
            if message["type"] == "reading" and (
                message["recording"] != self._recording or message["seq"] > (self._seq or 0)
            ):
                self._seq, self._recording = message["seq"], message["recording"]
                yield _reading(message)

    def _raise_unless_passing(self, error: Exception) -> None:
        closed = error.rcvd if isinstance(error, ConnectionClosed) else None
        refused = isinstance(error, InvalidStatus) and error.response.status_code in (401, 403)
        # A server that is starting, or busy, refuses a handshake in the same way.
        if (closed and closed.code == _NO_ACCESS) or (refused and not self._has_connected):
            raise PermissionError("the server refuses access. Give a valid token") from None
        if not self._has_connected and closed and closed.code == _NO_SUCH_BED:
            raise LookupError(closed.reason) from None
        if not self._has_connected or isinstance(error, SSLCertVerificationError):
            raise ConnectionError(f"http{self._api} cannot be reached: {error}") from None
        if not self._is_away:
            log.warning("the stream of bed %s broke (%s). Trying every second", self._bed, error)
        self._is_away = True


def _reading(message: dict[str, Any]) -> ReadingMessage:
    """Not validated: a later release may add fields and reasons."""
    known = {name: value for name, value in message.items() if name in _FIELDS}
    known["time"] = datetime.fromisoformat(message["time"])
    return ReadingMessage(**known)


def _refusal_of_marker(error: HTTPError) -> Exception:
    if error.code in (401, 403):
        return PermissionError("a marker needs a token from: idos token create NAME --may markers")
    if error.code not in (404, 409, 422):
        return ConnectionError(f"the marker may not be stored: {error}")
    detail = json.load(error)["detail"]
    return ValueError(detail if isinstance(detail, str) else detail[0]["msg"])


def subscribe(
    url: str,
    bed: str,
    *,
    token: str | None = None,
    since: int | None = None,
    recording: str | None = None,
    ssl: SSLContext | None = None,
) -> Subscription:
    """A bed's readings, for `for` or `async for`. After a break it goes on with no gap or repeat.

    It starts at the present, or after the reading `since` of `recording`. If the first connection
    fails, it raises ConnectionError, PermissionError, or LookupError for an unknown bed.
    """
    return Subscription(url, str(bed), token, since, recording, ssl)
