"""Finding a file that a table names."""

import unicodedata
from collections import defaultdict
from pathlib import PureWindowsPath


class FileFinder:
    """A file is named by the end of its path, with or without its suffix, in any case."""

    def __init__(self, files: list[str]) -> None:
        self.files = files
        self._parts = [_parts(file) for file in files]
        self._by_stem: dict[str, list[int]] = defaultdict(list)
        for at, parts in enumerate(self._parts):
            for name in _names(parts):
                self._by_stem[name].append(at)

    def find(self, file: str) -> list[int]:
        parts = _parts(file)
        for name in _names(parts):
            found = [
                at
                for at in self._by_stem.get(name, [])
                if all(a == b for a, b in zip(parts[1:], self._parts[at][1:], strict=False))
            ]
            if found:
                return [at for at in found if self._parts[at] == parts] or found
        return []

    def place(self, file: str) -> int:
        if len(found := self.find(file)) > 1:
            raise ValueError(f"{file!r} could be {' or '.join(self.files[at] for at in found[:2])}")
        if not found:
            raise ValueError(
                f"{file!r} is not in the cohort, which has {', '.join(self.files[:3])}"
            )
        return found[0]


def _parts(file: str) -> list[str]:
    """Its name, and then its folders from the inside."""
    name = unicodedata.normalize("NFC", file).casefold()
    parts = PureWindowsPath(name).parts  # which takes either kind of slash
    return [part for part in reversed(parts) if part != ".."] or [""]


def _names(parts: list[str]) -> list[str]:
    return list(dict.fromkeys([parts[0], PureWindowsPath(parts[0]).stem]))
