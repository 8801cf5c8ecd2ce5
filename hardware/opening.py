"""From a source's text to a source that is ready to play."""

import math
import os.path
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from .channels.derivation import check_unit
from .core.device import Device
from .core.replay import Replay
from .core.source import Source, SourceError
from .core.spec import SLOWEST, Spec, parse_spec
from .edf.reader import EdfFile
from .simulator.faults import parse_faults
from .simulator.patient import CHANNELS, SimulatedPatient
from .simulator.stages import parse_stages

_MAX_HISTORY = 7 * 86400


def open_source(text: str, folder: Path | None = None) -> Source:
    """A file's path is relative to `folder`, if that is given."""
    if not text.strip():
        raise SourceError("it is empty. Write a source, such as lsl:NAME or edf:night.edf")
    spec = parse_spec(text)
    if spec.kind == "edf":
        # A shell leaves "~" alone after "edf:". Path.expanduser would raise for an unknown user.
        path = os.path.expanduser(spec.target)
        spec = replace(spec, target=str(Path(folder or "", path)))
    if spec.kind not in _OPENERS:
        raise SourceError(
            f"there is no kind of source {spec.kind!r}. There are {', '.join(_OPENERS)}"
        )
    if not spec.target and spec.kind != "sim":
        raise SourceError(f"write what to open after {spec.kind}:")
    check_unit(spec.options.get("unit"))
    return _OPENERS[spec.kind](spec)


def _open_edf(spec: Spec) -> Source:
    spec.allow("loop")
    speed, loop = spec.number("speed", 1, SLOWEST), spec.switch("loop")
    file = EdfFile(Path(spec.target), spec.overrides)
    info = replace(file.info, speed=speed, observations=tuple(file.marks().observations))
    return Replay(info, file.channels, lambda _: file.pieces(), loop=loop)


def _open_sim(spec: Spec) -> Source:
    spec.allow("seed", "start", "history", "duration", "stages", "faults")
    if spec.target:
        raise SourceError(f"sim takes only options, as in sim:?seed=1, not {spec.target!r}")
    seed = spec.number("seed", 1, 0, 2**32)
    if seed != int(seed):
        raise SourceError(f"seed must be a whole number, not {seed:g}")
    patient = SimulatedPatient(
        seed=int(seed),
        stages=parse_stages(spec.options.get("stages", "")),
        faults=parse_faults(spec.options.get("faults", "")),
        seconds=spec.number("duration", math.inf, 1),
        overrides=spec.overrides,
    )
    history = spec.number("history", 0, 0, _MAX_HISTORY)
    speed = spec.number("speed", 1, SLOWEST)
    info = replace(patient.info, speed=speed, history=history, start=spec.moment("start"))
    return Replay(info, CHANNELS, patient.pieces)


# Drivers are imported when they are asked for, so that a missing library spoils only its own kind.


def _open_lsl(spec: Spec) -> Source:
    from .drivers import lsl

    spec.allow("ecg_stream", "labels", "buffer")
    second, labels = spec.options.get("ecg_stream"), spec.options.get("labels")
    driver = partial(
        lsl.connect, spec.target, second, labels, int(spec.number("buffer", 900, 1, 86400))
    )
    return Device("lsl", spec.target, driver, spec)


def baud_of(spec: Spec) -> int:
    return int(spec.number("baud", 115200, 300, 12_000_000))


def _open_serial(spec: Spec) -> Source:
    from .drivers import serial as serial_port

    spec.allow("baud", "rate", "labels")
    rate = spec.number("rate", 0, 1, 32768) or None
    driver = partial(
        serial_port.connect, spec.target, baud_of(spec), rate, spec.options.get("labels")
    )
    return Device("serial", spec.target, driver, spec)


def _open_micromed(spec: Spec) -> Source:
    from .drivers.micromed import Listener

    spec.allow("sender", "labels")
    listener = Listener(spec.target, spec.options.get("sender"), spec.options.get("labels"))
    return Device("micromed", spec.options.get("sender", ""), listener.connect, spec)


def _open_brainflow(spec: Spec) -> Source:
    try:
        from .drivers import brainflow as board
    except ImportError:
        raise SourceError(
            "BrainFlow is not installed. Install the extra: pip install '.[brainflow]'"
        ) from None
    spec.allow("port", "labels")
    port, labels = spec.options.get("port", ""), spec.options.get("labels")
    driver = partial(board.connect, board.board_id(spec.target), port, labels)
    return Device("brainflow", spec.target.lower(), driver, spec)


_OPENERS: dict[str, Callable[[Spec], Source]] = {
    "edf": _open_edf,
    "sim": _open_sim,
    "lsl": _open_lsl,
    "serial": _open_serial,
    "micromed": _open_micromed,
    "brainflow": _open_brainflow,
}
