"""The screen of the goniometer and of a guided exercise."""

import textwrap
from typing import ClassVar

from rich.style import Style
from textual.binding import Binding, BindingType

from biofeedback.console.dashboard import Dashboard, Key
from biofeedback.console.lines import BOLD, FAINT, PLAIN, Line, text
from biofeedback.console.readouts import STYLES
from biofeedback.engine.mode import ExerciseStatus
from biofeedback.runtime.headline import LEVEL_MOODS
from biofeedback.runtime.snapshot import Snapshot

_WIDTH = 27
_BAR = 20
_LEVELS = ("Green: on the path", "Yellow: {}", "Red: {}")


class Limbs(Dashboard):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "scroll_angles(-1)"),
        Binding("down", "scroll_angles(1)"),
        Binding("p,P,space", "pause"),
        Binding("c,C", "command('recalibrate')"),
        Binding("left,minus", "volume(-1)"),
        Binding("right,plus,equals_sign", "volume(1)"),
    ]
    HELP = """\
Angles count from the first still pose, which should be upright with the arms hanging. In an \
exercise the pitch rises with the movement, and the tone pulses when you leave the path.

Z   zero the angles and their extremes      C   take the starting position anew
P   pause       M   mute       -, +   volume       Up, Down   more angles"""

    def action_scroll_angles(self, step: int) -> None:
        self.first_angle += step

    def keys(self) -> list[Key]:
        return [
            ("P", "Go on" if self.paused else "Pause", "pause"),
            ("Z", "Zero", "command('zero')"),
            *[("C", "Start pose", "command('recalibrate')")] * bool(self.live.plan.task.exercise),
            ("↑", "", "scroll_angles(-1)"),
            ("↓", "", "scroll_angles(1)"),
            ("-", "", "volume(-1)"),
            ("+", "Volume", "volume(1)"),
        ]

    def side_panel(self, snapshot: Snapshot) -> tuple[str, list[Line]]:
        if snapshot.exercise:
            return "Exercise", _exercise_lines(snapshot.exercise)
        lines: list[Line] = []
        for vital in snapshot.vitals:
            lines += [*_wrapped(vital.now_text(), BOLD), *_wrapped(vital.overall_text())]
        return "Vital signs", lines or _wrapped(
            "Add a heart rate strap or an oximeter as a source."
        )


def _wrapped(words: str, style: Style = PLAIN) -> list[Line]:
    return [[text(f" {row}", style)] for row in textwrap.wrap(words, _WIDTH)]


def _exercise_lines(exercise: ExerciseStatus) -> list[Line]:
    style = STYLES[LEVEL_MOODS[exercise.level]]
    share = max(0.0, exercise.progress)
    filled = min(_BAR, round(share * _BAR))
    return [
        *_wrapped(exercise.name, BOLD)[:1],
        [
            text(f" {'█' * filled}", style),
            text("░" * (_BAR - filled), FAINT),
            text(f" {share:.0%}"),
        ],
        [],
        *_wrapped(f"{exercise.count} done, {exercise.correct} correct", BOLD),
        [text(f" Last: {exercise.last_verdict or '--'}")],
        [],
        *_wrapped(_LEVELS[exercise.level].format(exercise.fault), style),
    ]
