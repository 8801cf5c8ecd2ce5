"""The amplifiers that BrainFlow drives. It is an optional extra, and imported only here."""

import time
from collections.abc import Generator
from contextlib import suppress
from functools import partial
from threading import Event

from brainflow import BoardIds, BoardShim, BrainFlowError, BrainFlowInputParams

from ..core.device import Device
from ..core.events import SILENT_SECONDS, Chunk, DeviceEvent, Layout, channels_of
from ..core.source import SourceError
from ..core.spec import Spec
from ..core.stamps import StampedLosses

_POLL_SECONDS = 0.1


def open_device(spec: Spec) -> Device:
    spec.allow("port", "labels")
    port, labels = spec.options.get("port", ""), spec.options.get("labels")
    driver = partial(connect, board_id(spec.target), port, labels)
    return Device("brainflow", spec.target.lower(), driver, spec)


def board_id(name: str) -> int:
    boards = {board.name.removesuffix("_BOARD").lower(): int(board) for board in BoardIds}
    for unusable in ("no", "playback_file", "streaming"):
        boards.pop(unusable, None)
    numbered = {str(number): number for number in boards.values()}
    found = (boards | numbered).get(name.lower().replace("-", "_").removesuffix("_board"))
    if found is None:
        raise SourceError(f"BrainFlow has no board {name!r}. It has {', '.join(boards)}")
    return found


def connect(
    board: int, port: str, labels: str | None, stop: Event
) -> Generator[DeviceEvent, None, None]:
    BoardShim.disable_board_logger()
    parameters = BrainFlowInputParams()
    parameters.serial_port = port
    # BrainFlow allows one session for each set of parameters, and synthetic boards have no port.
    synthetic = board == BoardIds.SYNTHETIC_BOARD
    parameters.other_info = str(id(stop)) if synthetic else ""
    shim = BoardShim(board, parameters)
    try:
        described = BoardShim.get_board_descr(board)
        rows, rate = described.get("eeg_channels", []), float(described["sampling_rate"])
        if not rows:
            raise SourceError("this board has no EEG channels")
        names = [*described.get("eeg_names", "").split(","), *[""] * len(rows)][: len(rows)]
        shim.prepare_session()
        shim.start_stream()
        yield Layout(channels_of(names, ["uV"] * len(rows), rate, labels), simulated=synthetic)
        losses, heard = StampedLosses(rate), time.monotonic()
        while not stop.wait(_POLL_SECONDS):
            data = shim.get_board_data()
            if data.shape[1]:
                heard = time.monotonic()
                runs = losses.feed(data[rows], data[described["timestamp_channel"]])
                yield from (Chunk(run, lost, stamped=True) for lost, run in runs)
            elif time.monotonic() - heard > SILENT_SECONDS:
                raise SourceError("the board has stopped sending. Check its cable and battery")
    except BrainFlowError as error:
        raise SourceError(f"waiting for the board ({error}). Check port=") from None
    finally:
        with suppress(BrainFlowError):
            shim.release_session()
