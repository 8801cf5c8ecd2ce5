"""What `idos serve` and `idos acquire` do alike before their beds run."""

from collections.abc import Collection
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from threading import Timer

import typer

from ..dsp.eeg.state.terms import parse_thresholds
from ..hardware.channels.labels import signals_in_words
from ..hardware.core.source import Source
from ..hardware.liblsl import require_liblsl
from ..hardware.opening import open_source
from ..monitor.bed.local import LocalBed
from ..monitor.config import Ward
from ..monitor.link.broker import Broker, parse_broker
from ..monitor.names import MAX_BEDS, check_name
from ..monitor.runtime.warm_up import warm_up, warm_up_storage
from ..monitor.storage.archive import Archive
from .errors import fail, failing_as, report
from .options import read_model

_COMPILING_SECONDS = 4


def open_sources(arguments: list[str], ward: Ward, config: Path | None) -> dict[str, Source]:
    if (count := len(ward.beds) + len(arguments)) > MAX_BEDS:
        fail(f"there are {count} beds, and one program takes {MAX_BEDS}. Split the ward")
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
    boards = [(name, source.info.board) for name, source in sources.items() if source.info.board]
    for (one, ours), (other, theirs) in combinations(boards, 2):
        if ours.may_be(theirs):
            way_out = (
                f"Give each its own {' or '.join(ours.options)}, and no option with the same value"
                if ours.options
                else "BrainFlow cannot tell two of them apart"
            )
            fail(f"beds {one} and {other} could both get the same board. {way_out}")
    return sources


def broker_of(url: str | None, ward: Ward) -> Broker | None:
    with failing_as("--mqtt"):
        return parse_broker(chosen) if (chosen := url or ward.mqtt) else None


def remote_names(
    arguments: list[str], ward: Ward, local: Collection[str], broker: Broker | None
) -> list[str]:
    given = [name.strip() for argument in arguments for name in argument.split(",")]
    names = list(dict.fromkeys(given or ward.remote_beds))
    with failing_as("--remote-bed" if given else "remote_beds"):
        if names and not broker:
            raise ValueError("remote beds come through a broker. Add --mqtt")
        if len(names) + len(local) > MAX_BEDS:
            raise ValueError(f"one server takes {MAX_BEDS} beds. Give the others to another")
        for name in names:
            if check_name(name) in local:
                raise ValueError(f"bed {name} is a local bed already")
    return names


def check_lsl(wanted: bool) -> None:
    if wanted:
        with failing_as("--lsl"):
            require_liblsl()


def make_beds(
    sources: dict[str, Source],
    ward: Ward,
    thresholds: list[str],
    archive: Archive,
    model_file: Path | None,
) -> list[LocalBed]:
    """Claim the beds, say what each will record, and compile the kernels."""
    model = read_model(model_file or ward.model)
    with failing_as():
        defaults = {name: replace(ward.defaults(name), model=model) for name in sources}
    for argument in thresholds:
        name, _, text = argument.partition("=")
        with failing_as(f"--thresholds {argument}"):
            if name not in sources:
                raise ValueError(f"write NAME=WAKE,DEEP, with NAME one of {', '.join(sources)}")
            defaults[name] = replace(defaults[name], thresholds=parse_thresholds(text))
    with failing_as():
        beds = [LocalBed(n, s, archive, defaults[n]) for n, s in sources.items()]
    for name, source in sources.items():
        info = source.info
        eeg, ecg = (s.derivation if s else None for s in (info.eeg, info.ecg))
        signals = f"{info.kind} device" if info.device else signals_in_words(eeg, ecg)
        typer.echo(f"Bed {name}{' (simulated)' * info.simulated}: {signals}")
        for warning in info.warnings:
            report("warning", f"bed {name}: {warning}")
    if model_file or ward.model:
        typer.echo(f"Model {model.label}")
        if not beds:
            report("warning", "the model is not used: each bedside daemon needs its own --model")
    typer.echo(f"Recording to {typer.format_filename(archive.folder)}")
    # Loading compiled kernels takes about a second, and needs no word.
    notice = Timer(_COMPILING_SECONDS, typer.echo, ["Compiling, which only a first run does."])
    notice.daemon = True
    notice.start()
    (warm_up if beds else warm_up_storage)()
    notice.cancel()
    return beds
