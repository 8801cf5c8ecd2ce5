"""`idos replay`."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import fail, failing_as, report
from ..options import Ecg, EcgUnit, Eeg, Unit


def replay(
    file: Annotated[Path, typer.Argument(readable=False, help="An EDF, BDF or XDF file.")],
    to: Annotated[str, typer.Option(help="lsl:NAME, serial:PATH or micromed:HOST:PORT.")],
    speed: Annotated[float, typer.Option(min=0.001, help="Times real time.")] = 1,
    eeg: Eeg = None,
    ecg: Ecg = None,
    unit: Unit = None,
    ecg_unit: EcgUnit = None,
) -> None:
    """Play a recording as an amplifier would send it."""
    from dataclasses import replace

    from ...hardware import emulators
    from ...hardware.channels.derivation import Overrides
    from ...hardware.core.replay import Replay
    from ...hardware.core.spec import Spec, parse_spec
    from ...hardware.drivers.serial import baud_of
    from ...hardware.files import open_file

    with failing_as(f"--to {to}"):
        kind, _, rest = to.partition(":")
        spec = parse_spec(f"link:{rest}")
        if kind.lower() not in ("lsl", "serial", "micromed") or not spec.target:
            raise ValueError("write lsl:NAME, serial:PATH or micromed:HOST:PORT")
        spec = Spec(kind.lower(), spec.target, spec.options)
        spec.allow(*["baud"] * (spec.kind == "serial"))
    if not speed > 0:
        fail("--speed must be a number above 0")
    with failing_as(str(file)):
        recording = open_file(file, Overrides(eeg, ecg, unit, ecg_unit))
    for warning in recording.info.warnings:
        report("warning", f"{file}: {warning}")
    source = Replay(
        replace(recording.info, speed=speed, kept=()),
        recording.channels,
        lambda _: recording.pieces(),
    )
    with failing_as(f"{file} to {to}"):
        if spec.kind == "lsl":
            emulators.play_lsl(source, spec.target, typer.echo)
        elif spec.kind == "serial":
            emulators.play_serial(source, spec.target, baud_of(spec), typer.echo)
        else:
            emulators.play_micromed(source, spec.target, typer.echo)
