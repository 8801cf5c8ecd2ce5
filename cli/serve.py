"""`idos serve`."""

import logging
import signal
from typing import Annotated

import typer

from .errors import fail, report

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8000
Host = Annotated[str, typer.Option(help="The loopback address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes a free one.")]


def serve(
    bed: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=SOURCE",
            help="A bed and its source: 1=edf:night.edf?speed=60 or 2=sim:?seed=1. Repeatable.",
        ),
    ] = None,
    host: Host = DEFAULT_HOST,
    port: Port = DEFAULT_PORT,
    thresholds: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=WAKE,DEEP", help="The paper's mode for a bed: 1=0.03,0.003. Repeatable."
        ),
    ] = None,
) -> None:
    """Monitor beds and serve the dashboard."""
    if not bed:
        fail("there is no bed to monitor. Add --bed NAME=SOURCE, or try: idos demo")
    # Ctrl-C must work while kernels compile, and the compiler can swallow a KeyboardInterrupt.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")

    from ..hardware.opening import open_source
    from ..hardware.source import Source
    from ..monitor.names import check_name

    sources: dict[str, Source] = {}
    for argument in bed:
        name, separator, text = argument.partition("=")
        try:
            if not separator or not text or "?" in name:
                raise ValueError("write it as NAME=SOURCE, for example 1=edf:night.edf")
            check_name(name)
            if name in sources:
                raise ValueError(f"another bed is called {name!r}. Give each its own name")
            sources[name] = open_source(text)
        except ValueError as error:
            fail(f"--bed {argument}: {error}")

    from ..dsp.state import parse_thresholds
    from ..monitor.bed import Bed
    from ..monitor.warm_up import warm_up
    from ..server import running

    chosen = {}
    for argument in thresholds or ():
        name, _, text = argument.partition("=")
        try:
            if name not in sources:
                raise ValueError(f"write NAME=WAKE,DEEP, with NAME one of {', '.join(sources)}")
            chosen[name] = parse_thresholds(text)
        except ValueError as error:
            fail(f"--thresholds {argument}: {error}")
    try:
        listener = running.listen(host, port)
    except ValueError as error:
        fail(str(error))
    for name, source in sources.items():
        info = source.info
        eeg, ecg = (s.derivation if s else "none" for s in (info.eeg, info.ecg))
        typer.echo(f"Bed {name}{' (simulated)' * info.simulated}: EEG {eeg}; ECG {ecg}")
        for warning in info.warnings:
            report("warning", f"bed {name}: {warning}")
    typer.echo("Starting. The first run also compiles the kernels, which takes a while.")
    warm_up()
    beds = [Bed(name, source, chosen.get(name)) for name, source in sources.items()]
    running.serve(beds, listener, lambda url: typer.echo(f"Open {url} (Ctrl-C stops)"))
