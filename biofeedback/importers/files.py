"""The files of a recording, on disk or in a zip. Nothing is ever unpacked onto the disk."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, TextIO

from biofeedback.errors import InputError
from biofeedback.textfile import decoded, read_errors

# Ten hours of three nodes at 100 Hz are about 1.3 GB of text.
MAX_BYTES = 4 * 10**9
MAX_FILES = 1000
_MAX_DEPTH = 3
_ENDINGS = (".csv", ".tsv", ".txt", ".dat")


class DataFile:
    """One file. `inner` is its place in the folder or zip that the user named."""

    def __init__(self, path: Path, inner: str = "", member: zipfile.ZipInfo | None = None) -> None:
        self.path, self._member = path, member
        self.inner = PurePosixPath(inner or path.name)
        with read_errors(self):
            self.size = member.file_size if member else path.stat().st_size
        self._raw: IO[bytes] | None = None
        check_size(self, self.size)

    def __str__(self) -> str:
        return f"{self.inner} in {self.path}" if self._member else str(self.path)

    @property
    def stem(self) -> str:
        return PurePosixPath(self.inner.name.removesuffix(".gz")).stem

    @property
    def progress(self) -> float:
        try:
            return min(1.0, self._raw.tell() / max(self.size, 1)) if self._raw else 0.0
        except ValueError:  # closed
            return 1.0

    def rewind(self) -> None:
        self._raw = None

    @contextmanager
    def text(self) -> Iterator[TextIO]:
        with read_errors(self), ExitStack() as stack:
            raw: IO[bytes] = stack.enter_context(self.path.open("rb"))
            if self._member:
                archive = stack.enter_context(zipfile.ZipFile(raw))
                raw = stack.enter_context(archive.open(self._member))
            self._raw = raw
            yield stack.enter_context(decoded(raw))


def check_size(what: object, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{what} holds over {MAX_BYTES // 10**9} GB of text, which is too large. "
            "Split it into shorter recordings."
        )


def is_collection(path: Path) -> bool:
    if path.is_dir():
        return True
    with read_errors(path), path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")


def files_in(path: Path, depth: int = _MAX_DEPTH) -> list[DataFile]:
    """The tables in a folder or zip. A folder with none, but one zip, stands for that zip."""
    if path.is_dir():
        names = {each: each.relative_to(path).as_posix() for each in _walk(path, depth)}
        files = [DataFile(each, name) for each, name in names.items() if _is_table(name)]
        zips = [each for each in names if each.suffix.lower() == ".zip" and each.name[0] != "."]
        if len(zips) == 1 and not files:
            return files_in(zips[0])
    else:
        files = _members(path)
    check_size(path, sum(file.size for file in files))
    return sorted(files, key=lambda file: file.inner)


def _is_table(name: str) -> bool:
    hidden = any(step.startswith((".", "__MACOSX")) for step in PurePosixPath(name).parts)
    return not hidden and name.lower().removesuffix(".gz").endswith(_ENDINGS)


def _check_count(path: Path, count: int) -> None:
    if count > MAX_FILES:
        raise InputError(f"{path} holds over {MAX_FILES} files. Name one recording.")


def _walk(folder: Path, depth: int) -> list[Path]:
    files: list[Path] = []
    count = 0
    for place, folders, names in os.walk(folder):
        count += len(folders) + len(names)
        _check_count(folder, count)
        if len(Path(place).relative_to(folder).parts) >= depth:
            folders.clear()
        files += filter(Path.is_file, (Path(place, name) for name in names))
    return files


def _members(path: Path) -> list[DataFile]:
    with read_errors(path):
        check_size(path, path.stat().st_size)
        with zipfile.ZipFile(path) as archive:
            members = {info.filename.replace("\\", "/"): info for info in archive.infolist()}
    _check_count(path, len(members))
    if "xl/workbook.xml" in members or "content.xml" in members:
        raise InputError(f"{path} is a spreadsheet. Save or export it as CSV.")
    usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(info.flag_bits & 1 or info.compress_type not in usual for info in members.values()):
        raise InputError(f"{path} has a password or unusual packing. Unpack it; name the folder.")
    return [DataFile(path, name, info) for name, info in members.items() if _is_table(name)]
