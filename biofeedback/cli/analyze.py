"""The command that measures sway."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from biofeedback.cli.common import (
    OUTPUT_PATH,
    RecordingName,
    recording_argument,
    say,
    say_skipped,
    settings_options,
)
from biofeedback.cli.progress import RECORDING_HELP, reading

if TYPE_CHECKING:
    from biofeedback.analysis.review import Review
    from biofeedback.settings import Value


def reviewed(
    recording: RecordingName,
    pinned: Mapping[str, "Value"],
    *outputs: Path | None,
    angles: bool = False,
) -> "Review":
    """Measure a recording of any kind, and say on stderr what the user should know of it.

    Only with `angles` are those that were not recorded worked out from the samples.
    """
    from biofeedback.analysis.review import add_angles, review, review_plate
    from biofeedback.records.export import check_outputs
    from biofeedback.records.recording import read_plate

    if recording.name and (plate := read_plate(recording.name, recording.options)):
        path = Path(recording.name).expanduser()
        check_outputs({path}, *outputs)
        result = review_plate(path, *plate)
    else:
        with reading(recording, *outputs) as opened:
            result = review(opened, pinned)
            training = result.header and result.of_balance and not result.header.protocol
            if training and not result.measures:
                opened.skipped.clear()
                result = review(opened, pinned, lenient=True)
            if angles:
                add_angles(result, opened)
    for line in (*result.notes, *(f"Warning: {warning}" for warning in result.warnings)):
        say(line)
    say_skipped(result.skipped)
    return result


def summary_lines(review: "Review") -> list[str]:
    """The main measures, what was left out and the ratios; angles only where they were the aim."""
    from biofeedback.analysis.catalogue import MAIN, MEASURES
    from biofeedback.reports.wording import amount, joint_lines

    names = [name for name in (*MAIN, "time_in_target_percent") if name in review.measures]
    lines = [f"{MEASURES[name].label}: {amount(review, name)}" for name in names] + _rest(review)
    return lines if review.of_balance else lines + joint_lines(review.joints)


def _full_lines(review: "Review") -> list[str]:
    from biofeedback.analysis.catalogue import MEASURES
    from biofeedback.reports.wording import amount, joint_lines

    names = [name for name in MEASURES if name in review.measures and name != "used_s"]
    lines = [f"{MEASURES[name].label:24}{amount(review, name)}" for name in names]
    return lines + _rest(review) + joint_lines(review.joints)


def _rest(review: "Review") -> list[str]:
    from biofeedback.reports import wording

    lines = [wording.coverage(review) if review.measures else wording.why_no_measures(review)]
    for name, spreads in review.conditions.items():
        rms = spreads["rms"]
        count = "n = 1" if rms.sd is None else f"mean ± SD, n = {len(rms.values)}"
        lines.append(f"{name}: RMS {wording.spread(rms)} m/s² ({count})")
    lines += [
        f"Trial {trial.number} ({trial.condition}): {wording.trial_outcome(trial)}."
        for trial in review.trials
        if not trial.measures
    ]
    return lines + wording.comparison_lines(review)


@click.command(epilog=RECORDING_HELP)
@recording_argument
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--csv", type=OUTPUT_PATH, metavar="FILE", help="Also write the measures here.")
@settings_options
def analyze(
    recording: RecordingName,
    as_json: bool,
    csv: Path | None,
    preset: str | None,
    overrides: dict[str, str],
) -> None:
    """Measure the sway in a recording or a force-plate file.

    Calibration, walking, pauses and gaps are left out. A session counts as its wearer had it,
    unless you give settings. Angles and repetitions that a session recorded are listed too.
    """
    from biofeedback.presets import chosen_values
    from biofeedback.reports import tables

    review = reviewed(recording, chosen_values(preset, overrides), csv)
    if csv:
        tables.write_review_table(csv, review)
        say(f"Wrote {csv}")
    if as_json:
        click.echo(json.dumps(tables.as_json(review), indent=2, allow_nan=False))
    else:
        click.echo("\n".join(_full_lines(review)))
