"""The amplifiers that BrainFlow drives. It is an optional extra, and imported only here."""

import os.path
import re
import time
from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from threading import Event

from brainflow import BoardIds, BoardShim, BrainFlowError, BrainFlowInputParams

from ..core.device import Device
from ..core.events import SILENT_SECONDS, Chunk, DeviceEvent, Layout, channels_of
from ..core.reads import ReadTimer
from ..core.source import SourceError
from ..core.spec import Spec
from ..core.stamps import StampedLosses

_SELECTORS = {
    "port": "serial_port",
    "serial_number": "serial_number",
    "mac_address": "mac_address",
    "ip_address": "ip_address",
    "ip_port": "ip_port",
}
"""Our options, with BrainFlow's names for them."""


def open_device(spec: Spec) -> Device:
    spec.allow(*_SELECTORS, "labels")
    board = board_id(spec.target)
    chosen = {name: spec.options[name] for name in _SELECTORS if name in spec.options}
    if "ip_port" in chosen:
        chosen["ip_port"] = str(int(spec.number("ip_port", 0, 1, 65535)))
    driver = partial(connect, board, chosen, spec.options.get("labels"))
    device = Device("brainflow", spec.target.lower(), driver, spec)
    if chosen or board != BoardIds.SYNTHETIC_BOARD:
        plain = {
            name: os.path.realpath(value)
            if value.startswith("/")
            else re.sub("[:-]", "", value).lower()
            for name, value in chosen.items()
        }
        device.info = replace(device.info, board=(str(board), plain))
    return device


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
    board: int, chosen: dict[str, str], labels: str | None, stop: Event
) -> Generator[DeviceEvent, None, None]:
    BoardShim.disable_board_logger()
    parameters = BrainFlowInputParams()
    for name, value in chosen.items():
        setattr(parameters, _SELECTORS[name], int(value) if name == "ip_port" else value)
    # BrainFlow allows one session for each set of parameters, and synthetic boards have no port.
    synthetic = board == BoardIds.SYNTHETIC_BOARD
    parameters.other_info = str(id(stop)) if synthetic else ""
    shim, prepared = BoardShim(board, parameters), False
    try:
        described = BoardShim.get_board_descr(board)
        rows, rate = described.get("eeg_channels", []), float(described["sampling_rate"])
        if not rows:
            raise SourceError("this board has no EEG channels")
        names = [*described.get("eeg_names", "").split(","), *[""] * len(rows)][: len(rows)]
        shim.prepare_session()
        prepared = True
        shim.start_stream()
        channels = channels_of(names, ["uV"] * len(rows), rate, labels)
        yield Layout(channels, fingerprint=repr(chosen).encode(), simulated=synthetic)
        losses, heard, timer = StampedLosses(rate), time.monotonic(), ReadTimer(stop)
        while timer.wait():  # BrainFlow has no read that waits
            data = shim.get_board_data()
            runs = losses.feed(data[rows], data[described["timestamp_channel"]], time.monotonic())
            yield from (Chunk(run, lost, stamped=True) for lost, run in runs)
            if data.shape[1]:
                heard = time.monotonic()
            elif time.monotonic() - heard > SILENT_SECONDS:
                raise SourceError("the board has stopped sending. Check its cable and battery")
    except BrainFlowError as error:
        raise SourceError(f"waiting for the board ({error}). Check its options") from None
    finally:
        if prepared:  # or this would end the session of whoever has the board
            with suppress(BrainFlowError):
                shim.release_session()
