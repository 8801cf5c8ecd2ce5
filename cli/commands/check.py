"""`idos check`."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import fail, failing_as
from ..options import Config, DataDir, data_folder


def check(
    data_dir: DataDir = None,
    config: Config = None,
    salvage: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write all that is sound into this new data folder."),
    ] = None,
) -> None:
    """Find damaged recordings and accounts, also while beds are running."""
    from ...monitor.storage.rows.database import StoreError
    from ...monitor.storage.upkeep import salvage as salvaging
    from ...monitor.storage.upkeep.checking import examine, stores_in

    folder = data_folder(data_dir, config)
    if not (files := stores_in(folder)):
        fail(f"{folder} holds no recordings or accounts. Check --data-dir")
    if salvage:
        with failing_as():
            salvaging.prepare_folder(salvage)
    damaged = 0
    for path in files:
        name = path.relative_to(folder)
        problems = examine(path).problems
        if not path.exists():  # a running server has deleted it, for its age
            continue
        try:
            if salvage:
                salvaging.salvage(path, salvage / name, is_sound=not problems)
        except StoreError as error:
            problems.append(f"not salvaged: {error}")
        if problems:
            typer.echo("\n  ".join([f"{typer.format_filename(name)}:", *problems]))
            damaged += 1
    if salvage:
        typer.echo(f"What is sound is now in {typer.format_filename(salvage)}")
    if damaged:
        way_out = "" if salvage else ". To save what is sound, add --salvage DIR"
        fail(f"{damaged} of {len(files)} file(s) are damaged{way_out}")
    typer.echo(f"{len(files)} file(s) checked, and none is damaged")
