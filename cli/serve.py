"""`idos serve`."""

import logging
import shlex
import signal
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .errors import fail, failing_as, report
from .options import Config, DataDir, Host, Port, data_folder, read_ward

if TYPE_CHECKING:
    from ..hardware.source import Source
    from ..monitor.admission import Defaults
    from ..monitor.config import Ward


def serve(
    bed: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=SOURCE",
            help="A bed and its source: 1=edf:night.edf?speed=60 or 2=sim:?seed=1. Repeatable.",
        ),
    ] = None,
    config: Config = None,
    host: Host = None,
    port: Port = None,
    data_dir: DataDir = None,
    thresholds: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=WAKE,DEEP", help="The paper's mode for a bed: 1=0.03,0.003. Repeatable."
        ),
    ] = None,
    tls_cert: Annotated[Path | None, typer.Option(help="Serve HTTPS with this PEM file.")] = None,
    tls_key: Annotated[Path | None, typer.Option(help="The certificate's key.")] = None,
) -> None:
    """Monitor beds and serve the dashboard."""
    # Ctrl-C must work while kernels compile, and the compiler can swallow a KeyboardInterrupt.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    ward, folder = read_ward(config), data_folder(data_dir, config)
    sources = _open_sources(bed or [], ward, config)
    defaults = _defaults(list(sources), ward, thresholds or [])

    from ..monitor.admission import Admission
    from ..monitor.archive import Archive
    from ..monitor.bed import Bed
    from ..monitor.warm_up import warm_up
    from ..server import running
    from ..server.accounts import Accounts
    from ..server.context import Station
    from ..server.guard import is_loopback

    host = host or ward.host or "127.0.0.1"
    port = next(choice for choice in (port, ward.port, 8000) if choice is not None)
    tls = tls_cert or ward.tls_cert, tls_key or ward.tls_key
    archive, accounts = Archive(folder), Accounts(folder)
    with failing_as():
        if not accounts.users() and not is_loopback(host):
            fail(
                f"on {host}, patients' data would be open to the network without a login. "
                "Make an account first: idos user add NAME --role admin "
                f"--data-dir {shlex.quote(str(folder))}"
            )
        running.check_tls(*tls)
        listener = running.listen(host, port)
        admissions = [Admission(n, s.info, archive, defaults[n]) for n, s in sources.items()]
    if not is_loopback(host) and not tls[0]:
        report("warning", "without --tls-cert, passwords and patients' data travel unencrypted")
    _describe(sources)
    typer.echo(f"Recording to {typer.format_filename(folder)}")
    typer.echo("Starting. The first run also compiles the kernels, which takes a while.")
    warm_up()
    beds = {each.bed: Bed(sources[each.bed], each) for each in admissions}
    station = Station(beds, archive, accounts, ward.zone, is_loopback(host), ward.retention_days)
    running.serve(station, listener, tls, lambda url: typer.echo(f"Open {url} (Ctrl-C stops)"))


def _open_sources(arguments: list[str], ward: "Ward", config: Path | None) -> dict[str, "Source"]:
    from ..hardware.opening import open_source
    from ..monitor.names import check_name

    sources = {}
    for name, bed in ward.beds.items():
        with failing_as(f"{config}: beds.{name}.source"):
            sources[name] = open_source(bed.source, config.parent if config else None)
    for argument in arguments:
        name, separator, text = argument.partition("=")
        with failing_as(f"--bed {argument}"):
            if not separator or not text or "?" in name:
                raise ValueError("write it as NAME=SOURCE, for example 1=edf:night.edf")
            if check_name(name) in sources:
                raise ValueError(f"another bed is called {name!r}. Give each its own name")
            sources[name] = open_source(text)
    if not sources:
        fail("there is no bed to monitor. Add --bed NAME=SOURCE or --config, or try: idos demo")
    return sources


def _defaults(names: list[str], ward: "Ward", thresholds: list[str]) -> dict[str, "Defaults"]:
    from ..dsp.state import parse_thresholds

    with failing_as():
        defaults = {name: ward.defaults(name) for name in names}
    for argument in thresholds:
        name, _, text = argument.partition("=")
        with failing_as(f"--thresholds {argument}"):
            if name not in names:
                raise ValueError(f"write NAME=WAKE,DEEP, with NAME one of {', '.join(names)}")
            defaults[name] = replace(defaults[name], thresholds=parse_thresholds(text))
    return defaults


def _describe(sources: dict[str, "Source"]) -> None:
    for name, source in sources.items():
        info = source.info
        eeg, ecg = (s.derivation if s else "none" for s in (info.eeg, info.ecg))
        typer.echo(f"Bed {name}{' (simulated)' * info.simulated}: EEG {eeg}; ECG {ecg}")
        for warning in info.warnings:
            report("warning", f"bed {name}: {warning}")
