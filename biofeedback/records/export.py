"""Writes the files that users ask for. A failure leaves what was there before."""

import gzip
import io
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO

from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.paths import private_opener
from biofeedback.records.recording import Recording


@contextmanager
def output_file(path: Path, inputs: Collection[Path] = ()) -> Iterator[BinaryIO]:
    check_output(path, inputs)
    in_place = path.exists() and (path.is_symlink() or not path.is_file())  # such as /dev/stdout
    draft = path if in_place else path.with_name(f".{os.getpid()}.{path.name}")
    try:
        with open(draft, "wb", opener=private_opener) as file:
            yield file
        if not in_place:
            draft.replace(path)
    except OSError as error:
        raise BiofeedbackError(
            f"Cannot write {path}: {error.strerror}. Close it in other programs, free some space, "
            "or choose another folder."
        ) from error
    finally:
        if not in_place:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def output_text(path: Path, inputs: Collection[Path] = ()) -> Iterator[TextIO]:
    """UTF-8 text, packed if the name ends in .gz."""
    with output_file(path, inputs) as file:
        if path.suffix == ".gz":
            with gzip.open(file, "wt", 6, encoding="utf-8", newline="") as text:
                yield text
        else:
            with io.TextIOWrapper(file, "utf-8", newline="") as text:
                yield text


def check_output(path: Path, inputs: Collection[Path] = ()) -> None:
    """Call it before long work too, so that a refusal comes at once."""
    if path.exists() and any(map(path.samefile, inputs)):
        raise InputError(f"{path} is the recording itself. Choose another name for the output.")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")


def write_tidy(recording: Recording, path: Path) -> int:
    """Write the samples as tidy CSV, and return the number of rows."""
    groups = [(node, kind) for node, kinds in recording.channels.items() for kind in kinds]
    if not groups:
        raise InputError(f"{recording.path} holds no samples. Check the sensor and record again.")
    count = 0
    with output_text(path, recording.files) as text:
        names = [f"{node}_{kind}_{axis}" for node, kind in groups for axis in "xyz"]
        text.write(",".join(["time_s", *names]) + "\n")
        for time_s, samples, _ in recording.rows():
            if not samples:
                continue
            by_node = {sample.node: sample for sample in samples}
            vectors = (getattr(by_node.get(node), kind, None) for node, kind in groups)
            cells = ("{:z.9g},{:z.9g},{:z.9g}".format(*v) if v else ",," for v in vectors)
            text.write(f"{time_s!r},{','.join(cells)}\n")
            count += 1
    return count
