"""Filling in a report's template, and writing its results."""

import json
import math
from collections.abc import Mapping
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..tables import SOFTWARE, replacing
from .axis import Axis


def write_page(path: Path, template: str, **values: object) -> None:
    """`template` is a path within this package's parent."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parents[1]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"number": number, "p": p_value, "counted": counted}
    environment.globals |= {"Axis": Axis, "software": SOFTWARE}
    page = environment.get_template(template).render(values)
    with replacing(path) as file:
        file.write(page.encode(errors="replace").decode())


def write_json(path: Path, format_version: int, results: Mapping[str, object]) -> None:
    stored = {"format_version": format_version, "software": SOFTWARE, **results}
    with replacing(path) as file:
        file.write(json.dumps(stored, indent=2, allow_nan=False) + "\n")


def number(value: float | None) -> str:
    """To three significant digits, and at least to a whole number."""
    if value is None:
        return "–"
    decimals = max(0, 2 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value + 0:.{decimals}f}" if decimals < 9 else f"{value:.2e}"
    return (text.rstrip("0").rstrip(".") if 0 < decimals < 9 else text).replace("-", "−")


def p_value(p: float) -> str:
    return "< 0.0001" if p < 0.0001 else f"= {p:#.2g}" if p < 0.01 else f"= {p:.3f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
