"""Opens an SQLite file in the same way on every platform."""

import sqlite3
from contextlib import suppress
from pathlib import Path

from biofeedback.paths import make_private_folder, private_opener


def create_private(path: Path) -> None:
    """SQLite would make the file readable by everyone."""
    make_private_folder(path.parent)
    with suppress(FileExistsError):
        open(path, "xb", opener=private_opener).close()


def connect(path: Path, options: str = "mode=rw", wait_s: float = 0.0) -> sqlite3.Connection:
    # The empty authority keeps a Windows network path from being read as a host.
    location = path.absolute().as_uri().removeprefix("file:")
    uri = f"file:{location if location.startswith('///') else '//' + location}?{options}"
    return sqlite3.connect(
        uri, timeout=wait_s, isolation_level=None, check_same_thread=False, uri=True
    )
