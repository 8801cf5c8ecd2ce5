"""`idos backup`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from ..errors import fail, failing_as, report
from ..options import Config, DataDir, data_folder


def backup(
    target: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder, or a past backup.")],
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Copy recordings and accounts, also while beds are running."""
    from ...monitor.storage.upkeep.backup import back_up

    counts: Counter[str] = Counter()
    with failing_as():
        for name, outcome, cause in back_up(data_folder(data_dir, config), target):
            if cause:
                report("error", f"{name}: {cause}")
            counts[outcome] += 1
    where = typer.format_filename(target)
    typer.echo(f"{counts['copied']} file(s) copied to {where}, {counts['unchanged']} unchanged")
    if counts["failed"]:
        fail(f"{counts['failed']} file(s) have no sound new copy. Earlier sound copies are kept")
