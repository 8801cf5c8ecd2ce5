"""`idos export`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from .. import process
from ..downloads import audit_download
from ..errors import fail, failing_as
from ..options import Config, DataDir, data_folder
from ..progress import progress_bar

if TYPE_CHECKING:
    from ...monitor.storage.recording_file import StoredRecording


def export(
    recording: Annotated[
        str | None,
        typer.Argument(help="A recording's id, or a bed for its newest. Without one, list them."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="NAME.edf, .bdf or .csv.")
    ] = None,
    no_notes: Annotated[bool, typer.Option("--no-notes", help="Leave out free text.")] = False,
    data_dir: DataDir = None,
    config: Config = None,
    bids: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Add it to a BIDS data set, or start one.")
    ] = None,
    subject: Annotated[str | None, typer.Option(metavar="LABEL", help="Its BIDS subject.")] = None,
    keep_date: Annotated[
        bool, typer.Option("--keep-date", help="Give BIDS the true date.")
    ] = False,
    scores: Annotated[
        bool, typer.Option("--scores", help="Write a person's scores, as --hypnogram reads them.")
    ] = False,
    scorer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose, if there are several.")
    ] = None,
) -> None:
    """List stored recordings, or write one as EDF+, BDF+, CSV or BIDS, or its scores."""
    scores = scores or scorer is not None
    if scores and (bids or (out and out.suffix.lower() != ".csv")):
        fail("scores are written as CSV: give --out NAME.csv")
    if (bids and out) or (not bids and (subject or keep_date)):
        fail("give either --out, or --bids with --subject and --keep-date")
    process.import_quickly()
    from ...analysis.second_core import ahead
    from ...analysis.tables import replacing
    from ...monitor.exports import files as exporting
    from ...monitor.exports.bids import write_bids
    from ...monitor.storage.archive import Archive

    process.settle()
    logging.basicConfig(format="error: %(message)s")
    folder = data_folder(data_dir, config)
    listed = Archive(folder).describe_each(lambda each: (each, _line(each)))
    if not listed:
        fail(f"{folder} holds no recordings that can be read. Check --data-dir, or run: idos check")
    stored, lines = zip(*listed, strict=True)
    if recording is None and out is None and bids is None and not scores:
        typer.echo("\n".join(lines))
        return
    chosen = next((r for r in stored if recording in (r.metadata.id, r.metadata.bed)), None)
    if chosen is None:
        fail("name one of these recordings, or its bed:\n" + "\n".join(lines))
    if scores:
        _write_scores(chosen, scorer, out or Path(f"{chosen.metadata.id}.scores.csv"))
        audit_download(chosen, folder, "export", "scores")
        return
    if bids:
        try:
            with failing_as(), progress_bar("Exporting") as progress:
                written = write_bids(chosen, bids, subject, keep_date=keep_date, progress=progress)
        except OSError as error:
            fail(f"{bids}: cannot be written: {error.strerror}. Choose another --bids")
        audit_download(chosen, folder, "export", "bids")
        typer.echo(f"Wrote {typer.format_filename(written)}")
        return
    out = out or Path(f"{chosen.metadata.id}.edf")
    kind = next((k for k in get_args(exporting.Format) if out.suffix.lower() == f".{k}"), None)
    if kind is None:
        fail(f"{out}: the name must end in .edf, .bdf or .csv")
    try:
        with failing_as(), replacing(out) as file:
            parts = exporting.export(chosen, kind, free_text=not no_notes, second_core=ahead)
            file.buffer.writelines(parts)
    except OSError as error:
        fail(f"{out}: cannot be written: {error.strerror}. Choose another --out")
    audit_download(chosen, folder, "export", kind)
    typer.echo(f"Wrote {typer.format_filename(out)}")


def _write_scores(recording: "StoredRecording", scorer: str | None, out: Path) -> None:
    from ...analysis.tables import replacing
    from ...monitor.refusals import RefusalError
    from ...server.scoring import export_scores

    try:
        with failing_as(), replacing(out) as file:
            file.write(export_scores(recording, scorer))
    except RefusalError as error:
        fail(str(error))
    except OSError as error:
        fail(f"{out}: cannot be written: {error.strerror}. Choose another --out")
    typer.echo(f"Wrote {typer.format_filename(out)}")


def _line(recording: "StoredRecording") -> str:
    about = recording.metadata
    start = about.start.astimezone(about.night.zone)
    marks = {"simulated": about.simulated, "not ended": not recording.state.ended}
    return "  ".join(
        [
            about.id,
            f"bed {about.bed}",
            recording.state.pseudonym,
            f"{start:%Y-%m-%d %H:%M}",
            f"{recording.seconds() / 3600:.1f} h",
            *(mark for mark, applies in marks.items() if applies),
        ]
    )
