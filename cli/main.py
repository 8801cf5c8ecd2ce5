"""The entry point."""

from typing import Annotated

import typer

from .commands import token, user
from .commands.acquire import acquire
from .commands.analyze import analyze
from .commands.backup import backup
from .commands.certificate import certificate
from .commands.check import check
from .commands.compare import compare
from .commands.days import days
from .commands.demo import demo
from .commands.devices import devices
from .commands.doctor import doctor
from .commands.export import export
from .commands.fit import fit
from .commands.hypnogram import hypnogram
from .commands.notify_test import notify_test
from .commands.replay import replay
from .commands.serve import serve
from .commands.validate import validate

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo,
    serve,
    acquire,
    replay,
    devices,
    analyze,
    validate,
    fit,
    hypnogram,
    days,
    compare,
    export,
    backup,
    check,
    doctor,
    certificate,
    notify_test,
):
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
