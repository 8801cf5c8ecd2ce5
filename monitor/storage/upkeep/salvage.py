"""Writing what is sound in a data folder into a new one."""

from contextlib import closing, suppress
from itertools import product
from pathlib import Path

from ...alarms.limits import Limits
from ..copying import append_sound_rows, take_snapshot
from ..recording_file import end_mark
from ..records import AuditEntry, RecordingState
from ..rows.database import ACCOUNTS_FILE, SQLITE_ERRORS, StoreError, open_existing
from ..rows.row_format import SCHEMAS, insert
from ..rows.sound_rows import forced_reader
from ..side_store import SCHEMA as SIDE_SCHEMA
from ..side_store import SIDE_SUFFIX


def prepare_folder(target: Path) -> None:
    try:
        target.mkdir(mode=0o700, parents=True, exist_ok=True)
        if any(target.iterdir()):
            raise StoreError(f"{target} is not empty. Give --salvage a new folder")
        (target / "recordings").mkdir(mode=0o700)
    except OSError as error:
        raise StoreError(f"{target} cannot be used: {error.strerror}. Choose another") from None


def salvage(path: Path, copy: Path, *, is_sound: bool) -> None:
    """Raises StoreError, with the reason, if nothing of it is in the copy."""
    partial = copy.with_suffix(".partial")
    try:
        if is_sound:
            take_snapshot(path, partial)
        elif path.name == ACCOUNTS_FILE:
            # Its rows have no check values. An empty file keeps a server from starting unguarded.
            copy.touch(mode=0o600)
            raise StoreError("make the accounts again, with `idos user add`")
        elif path.suffix == SIDE_SUFFIX:
            _write_readable_rows(path, partial)
        else:
            _write_sound_rows(path, partial)
        partial.rename(copy)
        if end_mark(path).exists():
            end_mark(copy).touch()
    except (*SQLITE_ERRORS, OSError) as error:
        raise StoreError(getattr(error, "strerror", None) or str(error)) from None
    finally:
        partial.unlink(missing_ok=True)


def _write_readable_rows(path: Path, copy: Path) -> None:
    """Each table is read from both ends, up to the damage."""
    copy.touch(mode=0o600)
    with closing(open_existing(path)) as source, closing(open_existing(copy)) as db, db:
        source.execute("PRAGMA writable_schema=ON")  # or SQLite refuses a file that is cut
        SIDE_SCHEMA.check(source)
        SIDE_SCHEMA.create(db)
        for table, order in product(SIDE_SCHEMA.tables, ("ASC", "DESC")):
            query = f"SELECT id, json FROM {table} WHERE json_valid(json) ORDER BY id {order}"
            with suppress(*SQLITE_ERRORS):
                db.executemany(
                    f"INSERT OR IGNORE INTO {table} VALUES (?, ?)", source.execute(query)
                )


def _write_sound_rows(path: Path, copy: Path) -> None:
    """The copy keeps the file's version: rows that had no check value must not get one now."""
    if (file := forced_reader(path)) is None:
        raise StoreError("nothing is left to save")
    meta = file.meta()
    try:
        RecordingState.model_validate_json(meta["chart"])
    except (KeyError, ValueError):
        state = RecordingState(pseudonym="unknown", limits=Limits())
        state.restore_from(AuditEntry.model_validate_json(row[2]) for row in file.rows("audit"))
        meta["chart"] = state.model_dump_json()
    copy.touch(mode=0o600)
    with file.opened() as (_, version), closing(open_existing(copy)) as db, db:
        SCHEMAS[version].create(db)
        insert(db, version, "meta", meta.items())
        append_sound_rows(file, db, version)
