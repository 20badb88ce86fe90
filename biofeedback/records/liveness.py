"""Whether a run is alive, and what a dead one left behind.

A run holds a lock that the system drops when its program dies, however it dies. The lock is
SQLite's, since that works alike on every platform.
"""

import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from biofeedback.engine.entries import End
from biofeedback.errors import InputError
from biofeedback.records.connection import connect, create_private
from biofeedback.records.log import LogReader

_QUIET_S = 3.0  # a live recording is written four times a second
_held: dict[Path, sqlite3.Connection] = {}


def hold(recording: Path) -> None:
    """Mark the run as alive until `release`, or the end of this process."""
    lock = _lock(recording)
    if lock not in _held:
        with suppress(OSError, sqlite3.Error):  # never a reason not to train
            create_private(lock)
            _held[lock] = connect(lock, wait_s=1.0)
            _held[lock].executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")


def release(recording: Path) -> None:
    if connection := _held.pop(_lock(recording), None):
        connection.close()
    with suppress(OSError):
        _lock(recording).unlink()


def is_alive(recording: Path) -> bool:
    if not _lock(recording).exists():
        return is_growing(recording)
    try:
        with closing(connect(_lock(recording))) as connection:
            connection.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def is_growing(recording: Path) -> bool:
    try:
        return abs(time.time() - recording.stat().st_mtime) < _QUIET_S
    except OSError:
        return False


def remains(recording: Path) -> tuple[float, bool]:
    """The seconds that were recorded, and whether the recording has its end."""
    duration_s, ended = 0.0, False
    with suppress(InputError):
        for entry in LogReader(recording).entries():
            duration_s = max(duration_s, entry.time_s)
            ended |= isinstance(entry, End)
    return duration_s, ended


def _lock(recording: Path) -> Path:
    return recording.parent.parent / "running" / recording.stem
