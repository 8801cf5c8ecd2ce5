"""Sending a notification as JSON to a web address."""

import asyncio
import logging
import socket
import ssl

import httpx

from .notification import Notification
from .sender import NotSentError

_CAUSES = {
    ssl.SSLCertVerificationError: "its certificate is not trusted",
    ssl.SSLError: "HTTPS could not be set up",
    socket.gaierror: "its host name is not known",
    httpx.ConnectError: "it cannot be reached",
}


class HttpSender:
    def __init__(self, url: str, patience_s: float = 10) -> None:
        try:
            self._url = httpx.URL(url)
        except (httpx.InvalidURL, ValueError):
            raise ValueError("its host is not valid") from None
        self._patience_s = patience_s
        # The machine's own certificates, since a hospital often signs for its servers itself.
        self._tls = ssl.create_default_context()
        for library in ("httpx", "httpcore"):  # below this level they log URLs and headers
            logging.getLogger(library).setLevel(logging.WARNING)

    def send(self, notification: Notification) -> None:
        # httpx's timeouts hold for each read, so a receiver that drips bytes would never meet
        # them. An asynchronous request can be given one deadline for all of it.
        try:
            status = asyncio.run(asyncio.wait_for(self._post(notification), self._patience_s))
        except TimeoutError:
            raise NotSentError(f"it did not answer within {self._patience_s:g} s") from None
        except Exception as error:
            raise NotSentError(_in_words(error)) from None
        if not 200 <= status < 300:
            remark = ", and redirects are not followed" * (300 <= status < 400)
            raise NotSentError(f"it answered {status}{remark}")

    def close(self) -> None:
        """No connection is kept."""

    async def _post(self, notification: Notification) -> int:
        body = notification.model_dump(mode="json")
        async with (
            httpx.AsyncClient(
                verify=self._tls, timeout=None, follow_redirects=False, trust_env=False
            ) as client,
            client.stream("POST", self._url, json=body) as answer,
        ):
            return answer.status_code  # the body is not read, since it may have no end


def _in_words(error: BaseException | None) -> str:
    chain: list[BaseException] = []
    while error and error not in chain:
        chain.append(error)
        error = error.__cause__ or error.__context__
    known = (words for kind, words in _CAUSES.items() for each in chain if isinstance(each, kind))
    return next(known, "the connection broke, or the answer was not HTTP")
