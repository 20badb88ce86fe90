"""Unfinished work that must not outlive a killed program: the next one clears it away."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from biofeedback.paths import data_home, make_private_folder, private_opener
from biofeedback.records import liveness

WORK_PREFIX = "importing-"  # release 1 left folders of this name too
PART_SUFFIX = ".part"
_PART_NOTE = "part-file"


@contextmanager
def work_folder() -> Iterator[Path]:
    """A private folder, inside the data folder so that its files can be moved into place."""
    folder = data_home() / f"{WORK_PREFIX}{secrets.token_hex(6)}"
    liveness.hold(_as_recording(folder))
    try:
        yield make_private_folder(folder)
    finally:
        remove(folder)


@contextmanager
def part_file(path: Path) -> Iterator[Path]:
    """A name beside `path` to write under, until the file is whole."""
    part = path.with_name(f"{path.name[:60]}.{secrets.token_hex(4)}{PART_SUFFIX}")
    with _noted(part):
        try:
            yield part
        finally:
            with suppress(OSError):
                part.unlink()


def fresh_path(folder: Path) -> Path:
    return folder / secrets.token_hex(6)


def in_use() -> list[Path]:
    return sorted(set(data_home().glob(f"{WORK_PREFIX}*")) - set(abandoned()))


def abandoned() -> list[Path]:
    folders = data_home().glob(f"{WORK_PREFIX}*")
    return [folder for folder in folders if not liveness.is_alive(_as_recording(folder))]


def remove(folder: Path) -> None:
    with suppress(OSError):
        part = Path(os.fsdecode((folder / _PART_NOTE).read_bytes()))
        if part.suffix == PART_SUFFIX:
            part.unlink()
    shutil.rmtree(folder, ignore_errors=True)
    liveness.release(_as_recording(folder))


@contextmanager
def _noted(part: Path) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(OSError):  # a data folder that is full must not stop an output elsewhere
            for folder in abandoned():
                if (folder / _PART_NOTE).exists():
                    remove(folder)
            note = stack.enter_context(work_folder()) / _PART_NOTE
            with open(note, "wb", opener=private_opener) as file:
                file.write(os.fsencode(part.absolute()))
        yield


def _as_recording(folder: Path) -> Path:
    return folder.parent / "sessions" / folder.name
