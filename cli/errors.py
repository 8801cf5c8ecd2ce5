"""How the commands speak of bad input."""

import sys
from typing import NoReturn

import typer

BAD_INPUT = 2


def report(level: str, message: str) -> None:
    print(f"{level}: {message}", file=sys.stderr, flush=True)


def fail(message: str) -> NoReturn:
    report("error", message)
    raise typer.Exit(BAD_INPUT)
