"""The command that holds an angle against a reference."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from biofeedback.cli.common import OUTPUT_PATH, RecordingName, recording_argument, say, say_skipped
from biofeedback.cli.progress import RECORDING_HELP, reading
from biofeedback.errors import InputError

if TYPE_CHECKING:
    from biofeedback.analysis.alignment import Series
    from biofeedback.reports.agreement import Finding


def _stretch(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        from_s, to_s = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--zero cannot take {text!r}. Give seconds, as in --zero 2:3.") from None
    return from_s, to_s


@click.command(epilog=RECORDING_HELP)
@recording_argument
@click.option(
    "--angle",
    metavar="NAME",
    help="An angle such as knee_deg, or a column. The only joint if left out.",
)
@click.option(
    "--reference", required=True, metavar="COLUMN", help="The reference's column, in degrees."
)
@click.option(
    "--reference-file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The table with that column, if it is not RECORDING.",
)
@click.option(
    "--reference-rate", type=float, metavar="HZ", help="Time that table's rows by this sample rate."
)
@click.option(
    "--lag",
    type=float,
    metavar="SECONDS",
    help="Add this to the reference's times. Found by itself if left out.",
)
@click.option(
    "--zero",
    metavar="FROM:TO",
    callback=_stretch,
    help="Take off each side's mean over these seconds of stance, such as 2:3.",
)
@click.option("--paired", is_flag=True, help="Each row is one pair of readings, with no time.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--out", type=OUTPUT_PATH, metavar="FILE", help="Write the plots here, as HTML.")
def compare(
    recording: RecordingName,
    angle: str | None,
    reference: str,
    reference_file: Path | None,
    reference_rate: float | None,
    lag: float | None,
    zero: tuple[float, float] | None,
    paired: bool,
    as_json: bool,
    out: Path | None,
) -> None:
    """Compare an angle with a reference, such as a goniometer.

    Gives bias, RMSE, correlation, limits of agreement and the Wilcoxon test.
    """
    from biofeedback.analysis import alignment
    from biofeedback.analysis.agreement import agreement
    from biofeedback.records.export import check_outputs, output_text
    from biofeedback.reports.agreement import Finding, agreement_report

    path = Path(recording.name).expanduser()
    files = [file for file in (path, reference_file) if file and file.name]
    check_outputs({file for file in files if file.exists()}, out)
    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError("The plots are HTML. Name the file FILE.html, and open it in a browser.")
    if lag is not None and not math.isfinite(lag):
        raise InputError("--lag must be a number of seconds.")
    if angle == reference and not reference_file:
        raise InputError("--angle and --reference name the same column. Name one for each side.")
    if paired:
        if not angle or reference_file or reference_rate or zero or lag is not None:
            raise InputError("--paired takes one table, with --angle and --reference as columns.")
        finding = _of_readings(path, angle, reference)
    else:
        theirs = _reference(recording, reference, reference_file, reference_rate)
        angle, ours = _measured(recording, angle, out)
        found = lag is None
        if lag is None:
            lag = alignment.find_lag(ours, theirs, one_clock=not reference_file)
        pairs, zero_deg = alignment.paired(ours, theirs, lag), None
        if zero:
            pairs, zero_deg = alignment.zeroed(pairs, *zero)
        figures = agreement(pairs.measured, pairs.reference, serial=True)
        names = [file.name for file in files]
        finding = Finding(angle, reference, names, pairs, figures, lag, found, zero_deg)
    if out:
        with output_text(out) as text:
            text.write(agreement_report(finding))
        say(f"Wrote {out}")
    if as_json:
        click.echo(json.dumps(finding.as_json(), indent=2, allow_nan=False))
    else:
        rows = [f"{name:27}{value}".replace("−", "-") for name, value in finding.rows()]
        click.echo("\n".join([*rows, *finding.notes()]))


def _of_readings(path: Path, angle: str, reference: str) -> "Finding":
    from biofeedback.analysis.agreement import agreement
    from biofeedback.analysis.reference import read_pairs
    from biofeedback.reports.agreement import Finding

    pairs, incomplete = read_pairs(path, angle, reference)
    say_skipped({"without two numbers": incomplete} if incomplete else {})
    figures = agreement(pairs.measured, pairs.reference, serial=False)
    return Finding(angle, reference, [path.name], pairs, figures)


def _reference(
    recording: RecordingName, column: str, file: Path | None, rate_hz: float | None
) -> "Series":
    from biofeedback.analysis.reference import column_series, has_column
    from biofeedback.importers.options import ReadOptions

    if rate_hz is not None and not file:
        raise InputError("--reference-rate goes with --reference-file. For one table, use --rate.")
    path = file or Path(recording.name).expanduser()
    if not has_column(path, column):
        raise InputError(
            f"{path} is no table with a column {column!r}. Check the heading, or name the "
            "reference's table with --reference-file."
        )
    if not file:
        return column_series(path, column, recording.options)
    try:
        return column_series(path, column, ReadOptions(rate_hz=rate_hz))
    except InputError as error:
        if "--" not in str(error):
            raise
        # The table reader's own remedies are flags that apply to RECORDING.
        raise InputError(
            f"The times in {path} cannot be read. Head them time_s or time_ms, or give "
            "--reference-rate HZ, from 1 to 10000."
        ) from error


def _measured(
    recording: RecordingName, angle: str | None, out: Path | None
) -> tuple[str, "Series"]:
    from biofeedback.analysis.reference import column_series, has_column, recording_series

    path = Path(recording.name).expanduser()
    if angle and has_column(path, angle):
        return angle, column_series(path, angle, recording.options)
    with reading(recording, out) as opened:
        found = recording_series(opened, angle)
    say_skipped(opened.skipped)
    return found
