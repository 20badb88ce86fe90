"""Compares an angle with a reference, such as a goniometer's readings."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from msgspec import Struct

from biofeedback.analysis import alignment
from biofeedback.analysis.agreement import agreement
from biofeedback.analysis.reference import column_series, has_column, read_pairs, recording_series
from biofeedback.errors import InputError
from biofeedback.importers.options import ReadOptions, TimingError
from biofeedback.records.export import check_output, output_text
from biofeedback.records.recording import Recording
from biofeedback.reports.agreement import Finding, agreement_report

Opener = Callable[[], AbstractContextManager[Recording]]


class AngleComparison(Struct):
    """The fields are the compare command's options. `run` counts unusable rows in `skipped`."""

    path: Path
    options: ReadOptions
    reference: str
    angle: str | None = None
    reference_file: Path | None = None
    reference_rate: float | None = None
    lag: float | None = None
    zero: tuple[float, float] | None = None
    paired: bool = False
    out: Path | None = None
    skipped: dict[str, int] = {}

    def run(self, open_recording: Opener) -> Finding:
        """The recording is opened only if the angle is not one of its columns."""
        files = [file for file in (self.path, self.reference_file) if file and file.name]
        if self.out:
            check_output(self.out, {file for file in files if file.exists()})
        if self.out and self.out.suffix.lower() not in (".html", ".htm"):
            raise InputError(
                "The plots are HTML. Name the file FILE.html, and open it in a browser."
            )
        if self.lag is not None and not math.isfinite(self.lag):
            raise InputError("--lag must be a number of seconds.")
        if self.angle == self.reference and not self.reference_file:
            raise InputError(
                "--angle and --reference name the same column. Name one for each side."
            )
        names = [file.name for file in files]
        finding = self._of_readings() if self.paired else self._of_series(open_recording, names)
        if self.out:
            with output_text(self.out) as text:
                text.write(agreement_report(finding))
        return finding

    def _of_readings(self) -> Finding:
        timed = self.reference_file or self.reference_rate or self.zero or self.lag is not None
        if timed or not self.angle:
            raise InputError("--paired takes one table, with --angle and --reference as columns.")
        pairs, incomplete = read_pairs(self.path, self.angle, self.reference)
        self.skipped = {"without two numbers": incomplete} if incomplete else {}
        figures = agreement(pairs.measured, pairs.reference, serial=False)
        return Finding(self.angle, self.reference, [self.path.name], pairs, figures)

    def _of_series(self, open_recording: Opener, names: list[str]) -> Finding:
        theirs, angle, lag = self._reference_series(), self.angle, self.lag
        if angle and has_column(self.path, angle):
            ours = column_series(self.path, angle, self.options)
        else:
            with open_recording() as recording:
                angle, ours = recording_series(recording, angle)
            self.skipped = dict(recording.skipped)
        if lag is None:
            lag = alignment.find_lag(ours, theirs, one_clock=not self.reference_file)
        pairs, zero_deg = alignment.paired(ours, theirs, lag), None
        if self.zero:
            pairs, zero_deg = alignment.zeroed(pairs, *self.zero)
        figures = agreement(pairs.measured, pairs.reference, serial=True)
        return Finding(
            angle, self.reference, names, pairs, figures, lag, self.lag is None, zero_deg
        )

    def _reference_series(self) -> alignment.Series:
        column, file, rate_hz = self.reference, self.reference_file, self.reference_rate
        if rate_hz is not None and not file:
            raise InputError(
                "--reference-rate goes with --reference-file. For one table, use --rate."
            )
        path = file or self.path
        if not has_column(path, column):
            raise InputError(
                f"{path} is no table with a column {column!r}. Check the heading, or name the "
                "reference's table with --reference-file."
            )
        if not file:
            return column_series(path, column, self.options)
        try:
            return column_series(path, column, ReadOptions(rate_hz=rate_hz))
        except TimingError as error:
            # The table reader's own remedies are flags that apply to RECORDING.
            raise InputError(
                f"The times in {path} cannot be read. Head them time_s or time_ms, or give "
                "--reference-rate HZ, from 1 to 10000."
            ) from error
