"""The entry point."""

from typing import Annotated

import typer

from . import token, user
from .acquire import acquire
from .analyze import analyze
from .backup import backup
from .demo import demo
from .devices import devices
from .export import export
from .fit import fit
from .hypnogram import hypnogram
from .replay import replay
from .serve import serve

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (demo, serve, acquire, replay, devices, analyze, fit, hypnogram, export, backup):
    app.command()(command)
app.add_typer(user.app, name="user")
app.add_typer(token.app, name="token")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"idos-monitor {version('idos-monitor')}")
        raise typer.Exit


@app.callback()
def options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Sleep depth from EEG, as it happens. Research software, not a certified medical device."""


def main() -> None:
    app(prog_name="idos")
