"""Finds the x, y, z columns of a file, and what each set of three measures."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from math import hypot

from biofeedback.errors import InputError
from biofeedback.importers import apps, names
from biofeedback.importers.clock import Clock, column_index, time_column
from biofeedback.importers.files import DataFile
from biofeedback.importers.options import ReadOptions
from biofeedback.importers.sheet import Cells, NoHeaderError, Sheet
from biofeedback.sample import MAX_MAGNITUDE, MAX_NODES, Vector, plausible

ACCELERATIONS = ("acc", "linear", "gravity")
_MAX_SIZE = MAX_MAGNITUDE / 2


@dataclass(eq=False)
class ImuChannel:
    """Three columns. `scale` takes them to m/s², rad/s or µT."""

    clock: Clock
    columns: tuple[int, ...]
    kind: str
    heading: names.Heading
    unit: str
    app: apps.App
    scale: float = 1.0

    @property
    def file(self) -> DataFile:
        return self.clock.sheet.file

    @property
    def words(self) -> list[str]:
        return [*self.heading.words, *names.words_of(self.file.stem.replace("Raw Data", ""))]

    @cached_property
    def head(self) -> list[tuple[float, Vector]]:
        """The first values, unscaled."""
        rows = islice(self.clock.timed(Counter()), len(self.clock.sheet.head))
        x, y, z = self.columns
        head = []
        for time_s, cells in rows:
            try:
                vector = float(cells[x]), float(cells[y]), float(cells[z])
            except ValueError:
                continue
            if plausible(vector):
                head.append((time_s, vector))
        self.file.rewind()
        return head

    def vector(self, cells: Cells, skipped: Counter[str]) -> Vector | None:
        x, y, z = self.columns
        try:
            a, b, c = float(cells[x]), float(cells[y]), float(cells[z])
        except ValueError:
            if (cells[x] + cells[y] + cells[z]).strip():
                skipped["unreadable"] += 1
            return None
        if (scale := self.scale) != 1.0:
            a, b, c = a * scale, b * scale, c * scale
        if hypot(a, b, c) < _MAX_SIZE:  # implies `plausible`, at half the cost
            return a, b, c
        skipped["not a number"] += 1
        return None


def channels_in(file: DataFile, options: ReadOptions, alone: bool) -> list[ImuChannel]:
    """Raises NoHeaderError if the file has no x, y, z columns of a motion sensor."""
    sheet = _sheet(file, options)
    headings, tidy = _parsed(sheet.headings)
    app = apps.TIDY if tidy else apps.app_of(sheet)
    found = [
        (kind, tuple(column_index(sheet, name) for name in text.split(":")), names.Heading(()))
        for kind, text in options.columns.items()
        if kind != "time"
    ]
    taken = {index for _, columns, _ in found for index in columns}
    for columns in _triples(sheet, headings, tidy):
        heading = headings[columns[0]]
        kind = names.kind_of(heading, file.stem) or "acc"
        if kind == "other" and alone and not heading.words:
            kind = "acc"
        if app is apps.TOOLBOX and apps.toolbox_is_linear(sheet, heading):
            kind = "linear"
        family = "acc" if kind in ACCELERATIONS else kind
        if kind != "other" and family not in options.columns and taken.isdisjoint(columns):
            found.append((kind, columns, heading))
    if not found:
        raise _no_columns(file)
    if len(found) > 6 * MAX_NODES:
        raise InputError(f"{file} has too many sensors. Keep at most {MAX_NODES}.")
    clocks: dict[int | None, Clock] = {}
    channels = []
    for kind, columns, heading in found:
        index = time_column(sheet, options, columns[0])
        if index not in clocks:
            clocks[index] = Clock(sheet, index, options)
        given = options.units.get("acc" if kind in ACCELERATIONS else kind)
        unit = names.unit_of(given) if given else headings[columns[0]].unit
        unit = unit or ("g" if heading.words == ("gf",) else "")
        channels.append(ImuChannel(clocks[index], columns, kind, heading, unit, app))
    return channels


def _parsed(cells: Cells) -> tuple[list[names.Heading], bool]:
    """The headings, and whether they are tidy CSV's, even if retyped as "Trunk Acc X"."""
    headings = [names.parse_heading(cell) for cell in cells]
    plain = [names.plain_name(cell) for cell in cells]
    if "time_s" not in plain:
        return headings, False
    for index, heading in enumerate(headings):
        if not heading.tidy and (retyped := names.parse_heading(plain[index])).tidy:
            headings[index] = retyped._replace(unit=heading.unit)
    return headings, any(heading.tidy for heading in headings)


def _sheet(file: DataFile, options: ReadOptions) -> Sheet:
    try:
        return Sheet(file, partial(_is_header, options), or_numbers="acc" in options.columns)
    except NoHeaderError as error:
        raise _no_columns(file) from error


def _no_columns(file: DataFile) -> NoHeaderError:
    return NoHeaderError(
        f"{file} has no columns of acceleration, such as time_s, trunk_acc_x, trunk_acc_y and "
        "trunk_acc_z. Export the accelerometer as CSV, or name the columns, as in "
        "--columns time=t,acc=ax:ay:az."
    )


def _is_header(options: ReadOptions, cells: Cells) -> bool:
    if "acc" in options.columns:
        wanted = options.columns["acc"].lower().split(":")[0].strip()
        if not wanted.isdecimal() and wanted in map(str.lower, cells):
            return True
    headings, tidy = _parsed(cells)
    axes = Counter(heading.words for heading in headings if heading.axis)
    return tidy or max(axes.values(), default=0) >= 3


def _triples(sheet: Sheet, headings: list[names.Heading], tidy: bool) -> Iterator[tuple[int, ...]]:
    groups: dict[tuple[object, ...], dict[str, list[int]]] = {}
    for index, heading in enumerate(headings):
        if heading.axis and (heading.tidy or not tidy):
            key = (heading.words, "" if tidy else heading.unit)
            groups.setdefault(key, {axis: [] for axis in "xyz"})[heading.axis].append(index)
    for axes in groups.values():
        heading = headings[min(index for indices in axes.values() for index in indices)]
        for axis, indices in axes.items():
            if tidy and len(indices) != 1:
                name = f"{heading.owner}_{heading.kind}_{axis}"
                raise InputError(f"{sheet.file} needs exactly one column {name}. Mend its header.")
        yield from zip(*axes.values(), strict=False)
