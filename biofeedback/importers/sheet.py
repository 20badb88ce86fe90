"""A text table as headings and rows of cells, however it was saved. Memory stays constant."""

import csv
import math
import re
import unicodedata
from collections.abc import Callable, Generator
from contextlib import closing
from functools import cached_property
from itertools import islice

from biofeedback.errors import InputError
from biofeedback.importers.files import MAX_BYTES, DataFile, check_size

MAX_LINE_CHARS = 65_536
MAX_TITLE_ROWS = 100
MAX_IDLE_ROWS = 100_000
_HEAD_ROWS = 3000
_HEAD_CELLS = 200_000
_SEPARATORS = ("\t", ";", ",", "|", " ")
_TYPED_AS = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": None})
_NUMERIC = re.compile(r"\s*[-+]?[.,]?\d")

Cells = list[str]


class NoHeaderError(InputError):
    """The file is some other kind of text."""


class Sheet:
    """`title` is the text above the headings. A row of units joins the headings, in brackets."""

    def __init__(
        self, file: DataFile, is_header: Callable[[Cells], bool], or_numbers: bool = False
    ) -> None:
        self.file = file
        with closing(self._lines()) as lines:
            top = [line.translate(_TYPED_AS) for line in islice(lines, MAX_TITLE_ROWS)]
        found = _find(top, is_header)
        if found:
            at, self._separator = found
            self.headings = [cell.strip() for cell in _split(top[at], self._separator)]
            self._first_row = at + 1
            self._take_units(top)
        elif or_numbers and (found := _find(top, _are_numbers)):
            at, self._separator = found
            self._first_row, width = at, len(_split(top[at], self._separator))
            above = _split(top[at - 1], self._separator) if at else []
            self.headings = above if len(above) == width else [""] * width
        else:
            raise NoHeaderError(f"{file} has no row of headings that names the columns needed.")
        self.title = "".join(top[:at]).lower()

    @cached_property
    def head(self) -> list[Cells]:
        """The first rows, by which units and clocks are judged."""
        count = min(_HEAD_ROWS, _HEAD_CELLS // len(self.headings) + 1)
        with closing(self.rows()) as rows:
            head = list(islice(rows, count))
        self.file.rewind()
        return head

    def rows(self) -> Generator[Cells, None, None]:
        """Rows that are not empty, with decimal points and at least a cell for each heading."""
        separator, width = self._separator, len(self.headings)
        blank, idle = f'{separator}" \t\n\0\x1a`', 0
        with closing(self._lines()) as lines:
            for line in islice(lines, self._first_row, None):
                if not line.isascii():
                    line = unicodedata.normalize("NFKC", line).translate(_TYPED_AS)
                if not line.lstrip(blank):
                    if (idle := idle + 1) > 20 * MAX_IDLE_ROWS:
                        raise InputError(f"{self.file} is mostly empty rows. Export it again.")
                    continue
                if '"' in line or separator == " " or line[-1] != "\n":
                    cells = [c.replace(",", ".") for c in _split(line.rstrip("\0\x1a"), separator)]
                else:
                    cells = (line if separator == "," else line.replace(",", ".")).split(separator)
                if len(cells) < width:
                    cells += [""] * (width - len(cells))
                yield cells

    def overflows(self, cells: Cells) -> bool:
        """Whether a row has more values than headings, so that none can be trusted."""
        return bool("".join(cells[len(self.headings) :]).strip())

    def _lines(self) -> Generator[str, None, None]:
        size = 0
        with self.file.text() as text:
            while line := text.readline(MAX_LINE_CHARS):
                size += len(line)
                if len(line) == MAX_LINE_CHARS:
                    raise NoHeaderError(f"{self.file} is not a table of samples.")
                if size > MAX_BYTES:
                    check_size(self.file, size)
                yield line

    def _take_units(self, top: list[str]) -> None:
        for line in top[self._first_row : self._first_row + 3]:
            cells = [cell.strip(" \n[]") for cell in _split(line, self._separator)]
            if any(map(_NUMERIC.match, cells)) or 0 < sum(map(bool, cells)) < 3:
                return
            self._first_row += 1
            for index, unit in enumerate(cells[: len(self.headings)]):
                if unit.strip("-"):
                    self.headings[index] += f" [{unit}]"


def number(cell: str) -> float:
    """NaN for whatever is not a finite number."""
    try:
        value = float(cell)
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _are_numbers(cells: Cells) -> bool:
    return sum(not math.isnan(number(cell.replace(",", "."))) for cell in cells) >= 3


def _find(lines: list[str], wanted: Callable[[Cells], bool]) -> tuple[int, str] | None:
    for index, line in enumerate(lines):
        for separator in _SEPARATORS:
            cells = [cell.strip() for cell in _split(line, separator)]
            # Split at spaces, a title may look like headings; but no numbers follow a title.
            if separator == " " and not _are_numbers("".join(lines[index + 1 :][:1]).split()):
                continue
            if len(cells) > 1 and wanted(cells):
                return index, separator
    return None


def _split(line: str, separator: str) -> Cells:
    # One line at a time, so that a stray quote cannot swallow the rest of the file.
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split() if separator == " " else line.split(separator)
