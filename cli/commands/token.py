"""`idos token`."""

import typer

from ..errors import failing_as
from ..options import Config, DataDir
from .user import accounts

app = typer.Typer(
    no_args_is_help=True, help="Manage researchers' read-only tokens.", rich_markup_mode=None
)


@app.command()
def create(name: str, data_dir: DataDir = None, config: Config = None) -> None:
    """Make a token and print it. It cannot be shown again."""
    with failing_as():
        typer.echo(accounts(data_dir, config).create_token(name))


@app.command()
def revoke(name: str, data_dir: DataDir = None, config: Config = None) -> None:
    """End a token, and the streams that use it."""
    with failing_as():
        accounts(data_dir, config).revoke_token(name)


@app.command("list")
def list_tokens(data_dir: DataDir = None, config: Config = None) -> None:
    """List the tokens' names."""
    with failing_as():
        for name, created in accounts(data_dir, config).tokens():
            typer.echo(f"{name}\t{created}")
