"""Automatic copies of the database. The caller holds its write lock, so no erasure is missed."""

import sqlite3
from contextlib import closing, suppress
from datetime import date, datetime
from pathlib import Path

from biofeedback.paths import make_private_folder
from biofeedback.records.connection import connect, create_private
from biofeedback.records.usertext import folded

FOLDER = "copies"
DAYS_KEPT, OTHERS_KEPT = 5, 3
DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
_DAILY, _OTHER = "records-????-??-??.sqlite", "records-*-before-*.sqlite"


def newest_first(database: Path) -> list[Path]:
    """A day's copy is its last state, so it sorts after the others of that day."""
    return sorted((database.parent / FOLDER).glob("records-*.sqlite"), reverse=True)


def keep_daily(database: Path) -> None:
    with suppress(OSError, sqlite3.Error):  # never a reason for a change to fail
        _keep(database, f"records-{date.today()}.sqlite", _DAILY, DAYS_KEPT)


def keep(database: Path, reason: str) -> Path:
    """`reason` begins with "before-"."""
    name = f"records-{datetime.now():%Y-%m-%d-%H%M%S-%f}-{reason}.sqlite"
    return _keep(database, name, _OTHER, OTHERS_KEPT)


def set_aside(database: Path) -> Path | None:
    """Moves a damaged database away, and renames its last copy so that no new one replaces it."""
    folder, now = make_private_folder(database.parent / FOLDER), datetime.now()
    if daily := max(folder.glob(_DAILY), default=None):
        daily.replace(daily.with_stem(f"{daily.stem}-{now:%H%M%S-%f}-before-damage"))
    aside = folder / f"damaged-{now:%Y-%m-%d-%H%M%S}.sqlite"
    for suffix in ("-journal", "-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            Path(f"{database}{suffix}").replace(f"{aside}{suffix}")
    return aside if aside.exists() else None


def shows_a_home(database: Path) -> bool:
    """Whether, by its newest copy, a database that cannot be read was that of a patient's home."""
    with suppress(IndexError, sqlite3.Error), closing(connect(newest_first(database)[0])) as copy:
        return bool(copy.execute("SELECT 1 FROM patients WHERE at_home").fetchall())
    return False


def erase(database: Path, patient_id: str, session_ids: list[str]) -> None:
    """From every copy, whatever their id was then. One that cannot be cleaned is deleted."""
    with closing(connect(database)) as present:
        holders = dict(present.execute("SELECT key, patient_id FROM keys"))
    for path in sorted((database.parent / FOLDER).glob("*")):
        try:
            if not path.match("records-*.sqlite"):
                raise sqlite3.DatabaseError
            with closing(connect(path)) as copy:
                copy.executescript("PRAGMA foreign_keys = ON; PRAGMA temp_store = MEMORY; BEGIN")
                copy.executemany("DELETE FROM sessions WHERE id = ?", zip(session_ids))
                keyed = copy.execute("PRAGMA user_version").fetchone()[0] > 1
                keys = copy.execute("SELECT key, patient_id FROM keys").fetchall() if keyed else []
                ids_now = {id: holders[key] for key, id in keys if key in holders}
                for (id,) in copy.execute("SELECT id FROM patients").fetchall():
                    if folded(ids_now.get(id, id)) == folded(patient_id):
                        copy.execute("DELETE FROM patients WHERE id = ?", [id])
                copy.execute("COMMIT")
                copy.execute("VACUUM")
        except sqlite3.Error:
            path.unlink(missing_ok=True)


def copy_database(source: Path, target: Path) -> None:
    """As it was at one moment, even while others write. Refuses a damaged one."""
    create_private(target)
    with closing(connect(source, wait_s=10.0)) as old, closing(connect(target)) as new:
        old.backup(new)
        if new.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
            error = sqlite3.DatabaseError("it is damaged")
            error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
            raise error


def _keep(database: Path, name: str, pattern: str, kept: int) -> Path:
    folder = database.parent / FOLDER
    draft = folder / "unfinished"
    try:
        draft.unlink(missing_ok=True)
        copy_database(database, draft)
        target = draft.replace(folder / name)
    finally:
        draft.unlink(missing_ok=True)
    for old in sorted(set(folder.glob(pattern)) - {target}, reverse=True)[kept - 1 :]:
        old.unlink()
    return target
