"""The amplifiers that BrainFlow drives. It is an optional extra, and imported only here."""

import os.path
import re
import time
from collections.abc import Generator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any

from brainflow import BoardIds, BoardShim, BrainFlowError, BrainFlowInputParams

from ..core.device import Device
from ..core.events import SILENT_SECONDS, Chunk, DeviceEvent, Layout, channels_of
from ..core.reads import ReadTimer
from ..core.source import Board, Channel, SourceError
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
_BLUETOOTH = ("mac_address", "serial_number")
_TOLD_APART_BY = (
    (r"\w+_wifi", "wifi", ("ip_address",)),
    (r"cyton\w*|freeeeg\d+|neuropawn\w+|ironbci\w+|pieeg|shimmer3", "serial", ("port",)),
    (r"ganglion", "ganglion", ("mac_address",)),
    (r"ganglion_native", "ganglion", _BLUETOOTH),
    (r"muse\w+_bled", "muse", ("serial_number",)),
    (r"muse\w+", "muse", _BLUETOOTH),
    (r"brainbit_bled", "brainbit", ("mac_address",)),
    (r"brainbit", "brainbit", ("serial_number",)),
    (r"notion_\d|crown", "neurosity", ("serial_number",)),
    (r"ant_neuro\w+", "ant_neuro", ("serial_number",)),
    (r"unicorn", "unicorn", ("serial_number",)),
    (r"explore\w+", "explore", ("mac_address",)),
    (r"enophone", "enophone", ("mac_address",)),
    (r"synchroni\w+|ob\d000\w+", "synchroni", ("mac_address",)),
    (r"brainalive", "brainalive", _BLUETOOTH),
    (r"aavaa\w+", "aavaa", _BLUETOOTH),
    (r"galea", "galea", ("ip_address",)),
    (r"biolistener", "biolistener", ("ip_port",)),
    (r"callibri\w+", "callibri", ()),
)
"""Boards by name, the family in which BrainFlow looks for one, and the options by which it chooses.

It uses the first of these that is given. Other options only say how to reach the family: a
Bluetooth dongle's port, for example, finds whichever board answers first.
"""
_OTHER_SIGNALS = ("ecg", "eog", "emg")


def open_device(spec: Spec) -> Device:
    spec.allow(*_SELECTORS, "labels")
    board = board_id(spec.target)
    chosen = {name: spec.options[name] for name in _SELECTORS if name in spec.options}
    if "ip_port" in chosen:
        chosen["ip_port"] = str(int(spec.number("ip_port", 0, 1, 65535)))
    driver = partial(connect, board, chosen, spec.options.get("labels"))
    device = Device("brainflow", spec.target.lower(), driver, spec)
    if board != BoardIds.SYNTHETIC_BOARD:
        device.info = replace(device.info, board=_singled_out(board, chosen))
    return device


def _singled_out(board: int, chosen: dict[str, str]) -> Board:
    name = BoardIds(board).name.lower().replace("_board", "")
    known = (row[1:] for row in _TOLD_APART_BY if re.fullmatch(row[0], name))
    family, options = next(known, (name, ()))
    claims = frozenset(
        (option, os.path.realpath(value) if value[0] == "/" else re.sub("[:-]", "", value).lower())
        for option, value in chosen.items()
    )
    return Board(family, options, next((each for each in options if each in chosen), None), claims)


def board_channels(described: Mapping[str, Any], labels: str | None) -> dict[int, Channel]:
    """By their row in BrainFlow's data: the EEG, and then the inputs that are only for others."""
    eeg = described.get("eeg_channels", [])
    if not eeg and not described.get("ecg_channels"):
        raise SourceError("this board has no EEG or ECG channels")
    names = dict(
        zip(eeg, [*described.get("eeg_names", "").split(","), *[""] * len(eeg)], strict=False)
    )
    for kind in _OTHER_SIGNALS:
        rows = [row for row in described.get(f"{kind}_channels", []) if row not in names]
        names |= {
            row: f"{kind.upper()}{n if len(rows) > 1 else ''}" for n, row in enumerate(rows, 1)
        }
    if labels is not None and len(labels.split(",")) == len(eeg):
        labels = ",".join([labels, *list(names.values())[len(eeg) :]])
    rate = float(described["sampling_rate"])
    channels = channels_of(list(names.values()), ["uV"] * len(names), rate, labels)
    return dict(zip(names, channels, strict=True))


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
        by_row = board_channels(described, labels)
        rows, channels = list(by_row), list(by_row.values())
        shim.prepare_session()
        prepared = True
        shim.start_stream()
        yield Layout(channels, fingerprint=repr(chosen).encode(), simulated=synthetic)
        losses, heard, timer = StampedLosses(channels[0].rate), time.monotonic(), ReadTimer(stop)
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
