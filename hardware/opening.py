"""From a source's text to a source that is ready to play."""

import math
import os.path
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from . import drivers
from .channels.derivation import check_units
from .core.replay import Replay
from .core.source import Piece, Source, SourceError
from .core.spec import SLOWEST, Spec, parse_spec
from .files import open_file
from .liblsl import require_liblsl
from .simulator.faults import parse_faults
from .simulator.patient import SimulatedPatient
from .simulator.stages import parse_stages

_MAX_HISTORY = 7 * 86400


def open_source(text: str, folder: Path | None = None) -> Source:
    """A file's path is relative to `folder`, if that is given."""
    if not text.strip():
        raise SourceError("it is empty. Write a source, such as lsl:NAME or edf:night.edf")
    spec = parse_spec(text)
    if spec.kind in ("edf", "xdf"):
        # A shell leaves "~" alone after "edf:". Path.expanduser would raise for an unknown user.
        path = os.path.expanduser(spec.target)
        spec = replace(spec, target=str(Path(folder or "", path)))
    if spec.kind not in (openers := _openers()):
        raise SourceError(
            f"there is no kind of source {spec.kind!r}. There are {', '.join(openers)}"
        )
    if not spec.target and spec.kind != "sim":
        raise SourceError(f"write what to open after {spec.kind}:")
    check_units(spec.overrides)
    source = openers[spec.kind](spec)
    if names := spec.options.get("markers"):
        require_liblsl()
        from .lsl_markers import WithMarkers

        return WithMarkers(source, list(dict.fromkeys(names.split(","))))
    return source


def _open_file(spec: Spec) -> Source:
    spec.allow("loop")
    speed, loop = spec.number("speed", 1, SLOWEST), spec.switch("loop")
    file = open_file(Path(spec.target), spec.overrides, xdf=spec.kind == "xdf")
    marks = file.marks()
    # Like a header's time it is read in the ward's zone, but it knows a repeated hour apart.
    start = marks.start.replace(tzinfo=None) if marks.start else file.info.start
    seen = tuple(marks.observations)
    info = replace(
        file.info, speed=speed, start=start, observations=seen, simulated=marks.simulated
    )
    return Replay(
        info,
        file.channels,
        lambda _: map(file.selection.with_kept, file.stretches()),
        loop=loop,
        markers=marks.markers,
    )


def _open_sim(spec: Spec) -> Source:
    spec.allow("seed", "start", "history", "duration", "stages", "faults", "room")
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
        room=spec.switch("room"),
    )
    history = spec.number("history", 0, 0, _MAX_HISTORY)
    speed = spec.number("speed", 1, SLOWEST)
    info = replace(patient.info, speed=speed, history=history, start=spec.moment("start"))

    def pieces(skip: float) -> Iterator[Piece]:
        start = info.start or datetime.now() - timedelta(seconds=max(skip, history))
        return map(patient.selection.with_kept, patient.stretches(skip, start))

    return Replay(info, patient.channels, pieces)


def _open_amplifier(spec: Spec) -> Source:
    """A driver is imported when it is asked for, so that a missing library spoils only its kind."""
    if spec.kind == "lsl":
        require_liblsl()
    try:
        driver = import_module(f"{drivers.__name__}.{spec.kind}")
    except ModuleNotFoundError as error:
        raise SourceError(
            f"the package {error.name} is not installed. Install the extra: "
            f"pip install '.[{spec.kind}]'"
        ) from None
    return driver.open_device(spec)


def _openers() -> dict[str, Callable[[Spec], Source]]:
    amplifiers = {module.name: _open_amplifier for module in iter_modules(drivers.__path__)}
    return {"edf": _open_file, "xdf": _open_file, "sim": _open_sim, **amplifiers}
