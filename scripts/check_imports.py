"""Hold the source's imports to one direction, and keep dsp and the bed's core free of I/O."""

import ast
import graphlib
import sys
from collections.abc import Iterator
from pathlib import Path

MAY_IMPORT = {
    "cli": {"server", "monitor", "analysis", "hardware", "dsp"},
    "server": {"frontend", "monitor", "analysis", "hardware", "dsp"},
    "client": {"monitor"},
    "monitor": {"hardware", "dsp"},
    "analysis": {"hardware", "dsp"},
    "hardware": set(),
    "dsp": set(),
    "frontend": set(),
}
PURE = {
    *("collections", "dataclasses", "datetime", "enum", "functools", "itertools", "math", "typing"),
    *("copy", "operator", "re", "statistics", "unicodedata"),
    *("hashlib", "importlib", "json"),  # for models; it reads only its own, once
    *("llvmlite", "numba", "numpy", "rocket_fft", "scipy"),
}
COMPILER = "dsp/core/compiling.py"
"""It keeps the compiled kernels on disk, which is the only I/O in dsp."""
CORE = (
    "monitor/alarms/",
    "monitor/storage/outbox",
    *(f"monitor/bed/{name}" for name in ("acquisition", "actions", "core", "lifecycle", "pace")),
    *(f"monitor/bed/{name}" for name in ("identity", "recording", "source_state")),
)
IO = {"asyncio", "os", "pathlib", "queue", "socket", "sqlite3", "threading", "time"}


def imported(path: Path, root: Path) -> Iterator[tuple[int, list[str]]]:
    """Each import's line and absolute dotted name, with relative ones resolved under `idos`."""
    package = ["idos", *path.relative_to(root).parent.parts]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            base += node.module.split(".") if node.module else []
            yield from ((node.lineno, [*base, alias.name]) for alias in node.names)


def violations(root: Path) -> Iterator[str]:
    for layer, allowed in MAY_IMPORT.items():
        for path in sorted((root / layer).rglob("*.py")):
            place = path.relative_to(root).as_posix()
            for line, name in imported(path, root):
                if name[0] == "idos":
                    wrong = not set(name[1:2]) <= {layer, *allowed}
                else:
                    is_pure = layer == "dsp" and place != COMPILER
                    wrong = name[0] in MAY_IMPORT or (is_pure and name[0] not in PURE)
                if wrong or (place.startswith(CORE) and name[0] in IO):
                    yield f"{place}:{line}: {layer} may not import {'.'.join(name)}"


def circles(root: Path) -> Iterator[str]:
    """Also those that are hidden in a function, or behind TYPE_CHECKING."""
    paths = [path for layer in MAY_IMPORT for path in (root / layer).rglob("*.py")]
    modules = {path: ("idos", *path.relative_to(root).with_suffix("").parts) for path in paths}
    graph = {
        module: {tuple(each) for _, name in imported(path, root) for each in (name, name[:-1])}
        for path, module in modules.items()
    }
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        yield f"an import circle: {' <- '.join(map('.'.join, error.args[1]))}"


if __name__ == "__main__":
    top = Path(__file__).parent.parent
    found = [*violations(top), *circles(top)]
    print("\n".join(found) or "Imports run one way.")
    sys.exit(bool(found))
