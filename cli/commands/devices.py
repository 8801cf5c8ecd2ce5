"""`idos devices`."""

from typing import Annotated

import typer

from ..errors import failing_as, report


def devices(
    source: Annotated[
        str | None, typer.Argument(help="A source to examine. Without one, list.")
    ] = None,
    seconds: Annotated[float, typer.Option(min=2, max=3600, help="How long to listen.")] = 10,
) -> None:
    """List LSL streams and serial ports, or show what a source delivers."""
    if source is None:
        _list()
        return
    from ...hardware.channels.labels import signal_in_words
    from ...hardware.opening import open_source
    from ...monitor.probe import probe

    with failing_as(source):
        found = probe(open_source(source), seconds)
    info = found.info
    for channel in found.channels:
        unit = channel.unit or "no unit"
        typer.echo(f"#{channel.number:<3} {channel.label!r:20} {unit:12} {channel.rate:g} Hz")
    typer.echo(signal_in_words("EEG", info.eeg.derivation if info.eeg else None))
    typer.echo(signal_in_words("ECG", info.ecg.derivation if info.ecg else None))
    for kept in info.kept:
        typer.echo(f"Kept: {kept.label}" + (f", as {kept.room}" if kept.room else ""))
    typer.echo(f"Rate: {found.true_rate:.1f} Hz measured, {found.stated_rate:g} Hz stated")
    if info.device and abs(found.true_rate / found.stated_rate - 1) > 0.05:
        report("warning", "the true rate is not the stated one, so every frequency will be wrong")
    if info.eeg:
        typer.echo(f"EEG quality: {found.quality} of 100")
    for reason, count in found.faults.most_common():
        typer.echo(f"  {count} s: {reason}")
    if info.ecg:
        typer.echo(
            f"Heart rate: {f'{found.heart_rate:.0f}' if found.heart_rate else 'no beats found'}"
        )
    for warning in (*info.warnings, *["the source is simulated"] * info.simulated):
        report("warning", warning)


def _list() -> None:
    from serial.tools.list_ports import comports

    from ...hardware.core.source import SourceError
    from ...hardware.liblsl import require_liblsl

    streams = []
    try:
        require_liblsl()
        from ...hardware.drivers import lsl

        streams = [
            f"  lsl:{s.name()}  {s.type()}, {s.channel_count()} channels at "
            f"{s.nominal_srate():g} Hz"
            for s in lsl.streams()
        ]
    except SourceError as error:
        report("warning", str(error))
    ports = [f"  serial:{port.device}  {port.description}" for port in comports()]
    typer.echo("\n".join(["LSL streams:", *(sorted(streams) or ["  none"])]))
    typer.echo("\n".join(["Serial ports:", *(sorted(ports) or ["  none"])]))
