"""How the commands speak of bad input."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import typer

BAD_INPUT = 2


def report(level: str, message: str) -> None:
    print(f"{level}: {message}", file=sys.stderr, flush=True)


def fail(message: str) -> NoReturn:
    report("error", message)
    raise typer.Exit(BAD_INPUT)


@contextmanager
def failing_as(subject: str = "") -> Iterator[None]:
    """Turn a ValueError into a message about `subject` and exit code 2."""
    try:
        yield
    except ValueError as error:
        fail(f"{subject}: {error}" if subject else str(error))
