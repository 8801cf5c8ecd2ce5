"""Finding the scored recordings that `idos validate` and `idos fit` are given."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .errors import fail, report
from .options import one_for_each

if TYPE_CHECKING:
    from ..analysis.validation.scored import ScoredRecording

ScoredFiles = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[FILE...]", readable=False, help="EDF, BDF or XDF. Without any, the data folder."
    ),
]
Hypnograms = Annotated[
    list[str] | None,
    typer.Option(
        metavar="PATTERN",
        help="The files' scorings: a path with {stem} for each scorer, or a path for each file.",
    ),
]
Subject = Annotated[
    str | None,
    typer.Option(
        metavar="REGEX",
        help="The part of a file's name that says whose it is. [its pseudonym, or the whole name]",
    ),
]
Scorer = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Whose scores in the data folder count. [who scored most]"),
]


@dataclass
class Found:
    recordings: list["ScoredRecording"] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    """The reason, by name."""
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, name: str, reason: object) -> None:
        self.left_out[name] = str(reason)
        report("warning", f"left out {name}: {reason}")

    def add(self, recording: "ScoredRecording") -> None:
        from ..analysis.comparison.study_tables import spelling

        for warning in dict.fromkeys(recording.warnings):
            self.warn(f"{recording.name}: {warning}")
        names = {spelling(recording.patient)}
        for other in self.recordings:
            if other.origin == recording.origin and spelling(other.patient) not in names:
                names.add(spelling(other.patient))
                self.warn(
                    f"{other.name} and {recording.name} are of one stay, or the same file, so "
                    "they count as one patient"
                )
        self.recordings.append(recording)
        same = [at for at, each in enumerate(self.recordings) if spelling(each.patient) in names]
        patient = self.recordings[same[0]].patient
        for at in same:
            self.recordings[at] = replace(self.recordings[at], patient=patient)

    def warn(self, warning: str) -> None:
        self.warnings.append(warning)
        report("warning", warning)


def check_source(files: list[Path] | None, scorer: str | None, *for_files: object) -> None:
    if files and scorer:
        fail("--scorer is for a data folder. For files, the first --hypnogram is the reference")
    if not files and any(for_files):
        fail("a stored recording has its own scores, patient, channels and model. Name FILEs")


def scoring_paths(files: list[Path], given: list[str] | None) -> dict[Path, dict[str, Path]]:
    """For each file, by scorer."""
    if not given:
        fail("files need their scorings. Give --hypnogram, such as 'scorings/{stem}.txt'")
    by_scorer = len(files) == 1 or all("{stem}" in each for each in given)
    scorers = [[each] for each in given] if by_scorer else [given]
    paths = [one_for_each(files, each, "--hypnogram") for each in scorers]
    return {f: {f"scorer {n}": Path(each[f]) for n, each in enumerate(paths, 1)} for f in files}


def from_files(
    scorings: dict[Path, dict[str, Path]],
    subject: str | None,
    read: Callable[[Path, dict[str, Path]], "ScoredRecording"],
) -> Found:
    from ..analysis.cohort_table import folders_of

    found, subjects = Found(), {file: subject and _subject(file, subject) for file in scorings}
    for file, folder in folders_of(list(scorings), Path()).items():
        name = typer.format_filename(folder.name + file.suffix)
        # A second scorer often does only some of the recordings.
        first, *others = scorings[file].items()
        try:
            recording = read(file, dict([first, *(each for each in others if each[1].exists())]))
        except ValueError as error:
            found.leave_out(name, error)
            continue
        patient = subjects[file] or recording.patient or folder.name
        found.add(replace(recording, name=name, patient=typer.format_filename(patient)))
    for scorer in list(next(iter(scorings.values())))[1:]:
        if not any(each[scorer].exists() for each in scorings.values()):
            fail(f"--hypnogram: there is no file of {scorer}. Check its path")
    return found


def _subject(file: Path, pattern: str) -> str:
    try:
        match = re.search(pattern, file.name)
    except re.error as error:
        fail(f"--subject {pattern}: it is no regular expression: {error}")
    if not match:
        fail(f"--subject {pattern}: it matches no part of {file.name}")
    return match[match.lastindex or 0]


def from_folder(folder: Path, scorer: str | None) -> Found:
    """Every recording, scored or not."""
    from ..monitor.storage.archive import Archive
    from ..server.stored_scores import scored_recording

    logging.basicConfig(format="error: %(message)s")
    found, archive = Found(), Archive(folder)
    if not (stored := archive.all()[::-1]):
        fail(f"{folder} holds no recordings that can be read. Check --data-dir, or name FILEs")
    for name in sorted(archive.known - {each.metadata.id for each in stored}):
        found.leave_out(name, "it cannot be read. Run: idos check")
    # A pseudonym may have been corrected between two recordings of a stay.
    newest = {each.stay: each.state.pseudonym for each in stored}
    for each in stored:
        try:
            found.add(scored_recording(each, newest[each.stay] or each.stay, scorer))
        except ValueError as error:
            found.leave_out(each.metadata.id, error)
    return found
