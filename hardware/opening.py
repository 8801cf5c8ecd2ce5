"""From a source's text to a source that is ready to play."""

import math
import os.path
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from .edf import EdfFile
from .replay import Replay
from .sim_faults import parse_faults
from .sim_patient import SimulatedPatient
from .sim_stages import parse_stages
from .source import Source, SourceError
from .spec import Spec, parse_spec

_SLOWEST = 0.001
_LONGEST_HISTORY = 7 * 86400


def open_source(text: str, folder: Path | None = None) -> Source:
    """A file's path is relative to `folder`, if that is given."""
    spec = parse_spec(text)
    if spec.kind == "edf":
        # A shell leaves "~" alone after "edf:". Path.expanduser would raise for an unknown user.
        path = os.path.expanduser(spec.target)  # noqa: PTH111
        spec = replace(spec, target=str(Path(folder or "", path)))
    if spec.kind not in _OPENERS:
        raise SourceError(f"there is no kind of source {spec.kind!r}. Use edf:PATH or sim:")
    return _OPENERS[spec.kind](spec)


def _open_edf(spec: Spec) -> Source:
    spec.allow("speed", "loop")
    speed, loop = spec.number("speed", 1, _SLOWEST), spec.switch("loop")
    file = EdfFile(Path(spec.target), spec.overrides)
    return Replay(replace(file.info, speed=speed), lambda _: file.pieces(), loop=loop)


def _open_sim(spec: Spec) -> Source:
    spec.allow("seed", "speed", "history", "duration", "stages", "faults")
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
    history = spec.number("history", 0, 0, _LONGEST_HISTORY)
    info = replace(patient.info, speed=spec.number("speed", 1, _SLOWEST), history=history)
    return Replay(info, patient.pieces)


_OPENERS: dict[str, Callable[[Spec], Source]] = {"edf": _open_edf, "sim": _open_sim}
