"""`idos user`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import failing_as, report
from ..options import Config, DataDir, data_folder

if TYPE_CHECKING:
    from ...server.auth.accounts import Accounts

NOBODY_CAN_LOG_IN = (
    "no account is left, so nobody can log in. Make one with `idos user add`. To serve only this "
    "computer without a login, delete accounts.sqlite from the data folder"
)

app = typer.Typer(no_args_is_help=True, help="Manage accounts.", rich_markup_mode=None)


class RoleChoice(StrEnum):
    nurse = "nurse"
    researcher = "researcher"
    admin = "admin"
    scorer = "scorer"


def accounts(data_dir: Path | None, config: Path | None) -> "Accounts":
    from ...server.auth.accounts import Accounts

    folder = data_folder(data_dir, config)
    if not data_dir and not config:
        report("note", f"using the default data folder, {folder}. For another, add --config")
    return Accounts(folder)


def _new_password() -> str:
    """Never an argument, which other users of the machine could see."""
    if sys.stdin.isatty():
        return typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    return sys.stdin.readline().rstrip("\r\n")


@app.command()
def add(
    name: str,
    role: Annotated[RoleChoice, typer.Option(case_sensitive=False)] = RoleChoice.nurse,
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Make an account. The password is asked for, or read from a pipe."""
    with failing_as():
        file = accounts(data_dir, config)
        file.add_user(name, role.value, _new_password())
    folder = typer.format_filename(file.path.parent)
    typer.echo(f"Added {name} as {role.value} in {folder}. A server on that folder needs a login.")


@app.command()
def password(name: str, data_dir: DataDir = None, config: Config = None) -> None:
    """Set a new password, and end the account's logins."""
    with failing_as():
        accounts(data_dir, config).set_password(name, _new_password())


@app.command()
def remove(name: str, data_dir: DataDir = None, config: Config = None) -> None:
    """Remove an account, and end its logins."""
    with failing_as():
        file = accounts(data_dir, config)
        file.remove_user(name)
        if not file.users():
            report("warning", NOBODY_CAN_LOG_IN)


@app.command("list")
def list_users(data_dir: DataDir = None, config: Config = None) -> None:
    """List the accounts."""
    with failing_as():
        for name, role in accounts(data_dir, config).users():
            typer.echo(f"{name}\t{role}")
