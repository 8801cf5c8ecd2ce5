"""`idos token`."""

from enum import StrEnum
from typing import Annotated

import typer

from ..errors import failing_as
from ..options import Config, DataDir
from .user import accounts

app = typer.Typer(no_args_is_help=True, help="Manage tokens for programs.", rich_markup_mode=None)


class GrantChoice(StrEnum):
    markers = "markers"
    room = "room"
    values = "values"


@app.command()
def create(
    name: str,
    data_dir: DataDir = None,
    config: Config = None,
    may: Annotated[
        list[GrantChoice] | None,
        typer.Option(
            case_sensitive=False,
            help="Let it post markers, the room's noise and light, or any values. Repeatable.",
        ),
    ] = None,
) -> None:
    """Make a token and print it. It cannot be shown again. Without --may, it only reads."""
    with failing_as():
        typer.echo(accounts(data_dir, config).create_token(name, [g.value for g in may or ()]))


@app.command()
def revoke(name: str, data_dir: DataDir = None, config: Config = None) -> None:
    """End a token, and the streams that use it."""
    with failing_as():
        accounts(data_dir, config).revoke_token(name)


@app.command("list")
def list_tokens(data_dir: DataDir = None, config: Config = None) -> None:
    """List the tokens, and what each may post."""
    with failing_as():
        for name, created, may in accounts(data_dir, config).tokens():
            typer.echo(f"{name}\t{created}" + (f"\t{','.join(may)}" if may else ""))
