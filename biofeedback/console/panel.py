"""The side panel: a mode's gauges, and the rows that tune it."""

import textwrap

from rich.style import Style

from biofeedback.console.lines import BOLD, FAINT, KEY, PLAIN, Line, clickable, text
from biofeedback.console.readouts import STYLES
from biofeedback.engine.view import Bar, Count, Target, View
from biofeedback.workflows.tuning import Row

_WIDTH = 27
_BAR = 20


def wrapped(words: str, style: Style = PLAIN) -> list[Line]:
    return [[text(f" {row}", style)] for row in textwrap.wrap(words, _WIDTH)]


def gauge_lines(view: View) -> list[Line]:
    lines: list[Line] = []
    for gauge in view.gauges:
        if isinstance(gauge, Bar):
            style, share = STYLES[gauge.mood], min(9.99, max(0.0, gauge.share))
            filled = min(_BAR, round(share * _BAR))
            bar = [text(f" {'█' * filled}", style), text("░" * (_BAR - filled), FAINT)]
            lines += [*wrapped(gauge.label, BOLD)[:1], [*bar, text(f" {share:.0%}")]]
            lines += [*wrapped(gauge.caption, style), []]
        elif isinstance(gauge, Count):
            lines += [*wrapped(f"{gauge.count} {gauge.label}", BOLD), *wrapped(gauge.caption), []]
    return lines


def tuning_lines(rows: list[Row], chosen: int, target: Target | None) -> list[Line]:
    lines = []
    for index, (key, label, value) in enumerate(rows):
        button = KEY if index == chosen else BOLD
        choose = clickable(f"choose({index})", BOLD if index == chosen else PLAIN)
        room = max(len(value[:14]) + 1, 14 - max(0, len(label) - 6))
        lines.append(
            [
                text(f"{'>' if index == chosen else ' '}{label[: 21 - room]:{21 - room}}", choose),
                text("[-]", clickable(f"turn(-1, {index})", button)),
                text(value[:14].center(room), choose),
                text("[+]", clickable(f"turn(1, {index})", button)),
            ]
        )
        if target and key in ("target_factor", "limit_factor"):
            degrees = target.target_deg if key == "target_factor" else target.limit_deg
            words = (
                "±{:.2f}° F/B  ±{:.2f}° L/R".format(*degrees)
                if degrees
                else "degrees: once calibrated"
            )
            lines.append([text(f"  {words}", choose)])
    return lines
