"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar, cast

import typer

from .errors import fail, failing_as, report
from .fit_notes import MAX_MODEL_MEGABYTES, fit_notes

if TYPE_CHECKING:
    from ..dsp.eeg.state.model import Model
    from ..monitor.config import Ward

_Value = TypeVar("_Value")

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8000

Eeg = Annotated[str | None, typer.Option(metavar="LABEL", help="A label, A-B, #NUMBER or none.")]
Ecg = Annotated[str | None, typer.Option(metavar="LABEL", help="As for --eeg.")]
Unit = Annotated[
    str | None, typer.Option(help="The EEG's unit (uV, mV, V), if the file's is wrong.")
]
EcgUnit = Annotated[str | None, typer.Option(help="The same for the ECG.")]
Coding = Annotated[
    str | None, typer.Option(help="What numeric stages mean: aasm, rk, or pairs such as 0=W,1=N1.")
]
EpochLength = Annotated[float, typer.Option(metavar="S", help="The length of an untimed row.")]
ScoringStart = Annotated[
    str | None, typer.Option(metavar="HH:MM:SS", help="When the scoring begins.")
]
LightsOff = Annotated[
    str | None, typer.Option(metavar="HH:MM:SS", help="Latencies count from this.")
]
REPORTED_LATENCY = "How long the sleeper says it took to fall asleep."
LightsOn = Annotated[str | None, typer.Option(metavar="HH:MM:SS", help="The night ends at this.")]
Beds = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=SOURCE",
        help="A bed and its source: 1=edf:night.edf?speed=60 or 2=lsl:Amplifier. Repeatable.",
    ),
]
PaperModes = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=WAKE,DEEP", help="The paper's mode for a bed: 1=0.03,0.003."),
]
ModelFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", readable=False, help="A site's own model, from idos fit."),
]
Mqtt = Annotated[
    str | None, typer.Option(metavar="URL", help="The broker: mqtt://HOST or mqtts://HOST.")
]
Lsl = Annotated[bool, typer.Option("--lsl", help="Offer readings as LSL streams, without a login.")]
Host = Annotated[
    str | None,
    typer.Option(help="The address to listen on; beyond loopback it needs accounts. [127.0.0.1]"),
]
Port = Annotated[int | None, typer.Option(min=0, max=65535, help="0 takes a free one. [8000]")]
Config = Annotated[Path | None, typer.Option(metavar="ward.toml", help="The ward's settings.")]
DataDir = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", envvar="IDOS_DATA_DIR", help="Where recordings and accounts are kept."
    ),
]


def one_for_each(files: list[Path], values: list[_Value] | None, option: str) -> dict[Path, _Value]:
    """A single text with {stem} in it stands for one for each file."""
    if values and len(values) == 1 and "{stem}" in (pattern := str(values[0])):
        values = cast(list[_Value], [pattern.replace("{stem}", file.stem) for file in files])
    if values and len(values) != len(files):
        fail(f"{option} is given {len(values)} time(s) for {len(files)} file(s). Give one for each")
    return dict(zip(files, values or (), strict=False))


def read_model(path: Path | None) -> "Model":
    from ..dsp.eeg.state.model import DEFAULT, parse_model
    from ..hardware.text import read_text

    if not path:
        return DEFAULT
    with failing_as(str(path)):
        model = parse_model(read_text(path, MAX_MODEL_MEGABYTES))
    if (notes := fit_notes(path)) and notes.objections:
        why = "; ".join(notes.objections)
        report("warning", f"{path}: idos fit did not recommend this model: {why}")
    return model


def read_ward(config: Path | None) -> "Ward":
    from ..monitor.config import Ward, read_config

    with failing_as(str(config)):
        return read_config(config) if config else Ward()


def data_folder(data_dir: Path | None, config: Path | None) -> Path:
    from platformdirs import user_data_path

    configured = read_ward(config).data_dir if config else None
    return data_dir or configured or user_data_path("idos-monitor", appauthor=False)
