"""LSL marker streams, as events among any source's samples."""

import logging
import time
from collections import deque
from collections.abc import Iterator, Sequence
from threading import Event, Thread

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from .core.events import SILENT_SECONDS, marker_text
from .core.reads import WAIT_SECONDS
from .core.source import Channel, Item, Marker, Source, SourceError, SourceInfo
from .lsl_directory import Wanted, shared_directory

_MAX_WAITING = 1000
_RETRY_SECONDS = 0.5
_CREDIBLE_AGE = (-1.0, 3600.0)
"""A stamp outside these seconds is not on the sender's LSL clock, so the arrival counts."""

log = logging.getLogger(__name__)


class WithMarkers:
    """Each stream is read on its own thread, so that one that fails never delays a sample."""

    def __init__(self, source: Source, names: Sequence[str]) -> None:
        self._source, self._names = source, names

    @property
    def channels(self) -> Sequence[Channel]:
        return self._source.channels

    @property
    def info(self) -> SourceInfo:
        return self._source.info

    def blocks(self, stop: Event, skip: float = 0) -> Iterator[Item]:
        waiting, ended = deque[tuple[float, str]](maxlen=_MAX_WAITING), Event()
        threads = [
            Thread(target=_listen, args=(name, waiting, ended), name="markers", daemon=True)
            for name in self._names
        ]
        for thread in threads:
            thread.start()
        try:
            for item in self._source.blocks(stop, skip):
                yield item
                for _ in range(len(waiting)):
                    stamp, text = waiting.popleft()
                    age = pylsl.local_clock() - stamp
                    yield Marker("marker", text, age * min(self.info.speed, 1e6), time.time() - age)
        finally:
            ended.set()


def _listen(name: str, waiting: deque[tuple[float, str]], ended: Event) -> None:
    directory, told = shared_directory(), ""
    while not ended.wait(_RETRY_SECONDS):
        if not directory.is_reliable_for(0):
            continue
        try:
            for marker in _markers(directory.only(Wanted(name, None, ("MARKERS",))), ended):
                waiting.append(marker)
                told = ""
        except SourceError as error:
            if told != (told := str(error)):
                log.warning("no markers: %s", told)


def _markers(found: pylsl.StreamInfo, ended: Event) -> Iterator[tuple[float, str]]:
    """Each with its stamp on this computer's LSL clock."""
    if found.nominal_srate() and found.channel_format() != pylsl.cf_string:
        raise SourceError(f"the LSL stream {found.name()!r} holds a signal, not markers")
    inlet = pylsl.StreamInlet(found, max_buflen=_MAX_WAITING // 100, recover=False)
    try:
        inlet.open_stream(SILENT_SECONDS)
        offset = inlet.time_correction(SILENT_SECONDS)
        while not ended.is_set():
            try:
                values, stamp = inlet.pull_sample(WAIT_SECONDS)
            except UnicodeDecodeError as error:
                values, stamp = [error.object.decode("latin-1")], 0.0
            if values and stamp is not None and (text := marker_text(values)):
                now = pylsl.local_clock()
                credible = _CREDIBLE_AGE[0] < now - stamp - offset < _CREDIBLE_AGE[1]
                yield stamp + offset if credible else now, text
            offset = inlet.time_correction(SILENT_SECONDS)
    except (LostError, LslTimeoutError):
        raise SourceError(f"the LSL stream {found.name()!r} has gone") from None
