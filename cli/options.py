"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .errors import failing_as

if TYPE_CHECKING:
    from ..monitor.config import Ward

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


def read_ward(config: Path | None) -> "Ward":
    from ..monitor.config import Ward, read_config

    with failing_as(str(config)):
        return read_config(config) if config else Ward()


def data_folder(data_dir: Path | None, config: Path | None) -> Path:
    from platformdirs import user_data_path

    configured = read_ward(config).data_dir if config else None
    return data_dir or configured or user_data_path("idos-monitor", appauthor=False)
