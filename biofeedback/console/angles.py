"""The goniometer's table."""

from biofeedback.console.lines import BOLD, FAINT, PLAIN, Line, text
from biofeedback.console.readouts import STYLES
from biofeedback.engine.view import LEVEL_MOODS
from biofeedback.motion.angle_names import label
from biofeedback.runtime.snapshot import Snapshot

_NUMBERS_WIDTH = 23


def _fitted(words: str, width: int) -> str:
    if len(words) <= width:
        return words
    words = words.replace(" to the room's", ":").replace(" to the trunk's", "/trunk:")
    return words.removesuffix(" plane").replace("Left ", "L ").replace("Right ", "R ")


def angle_lines(snapshot: Snapshot, first: int, width: int, rows: int) -> list[Line]:
    name_width = max(1, min(44, width - _NUMBERS_WIDTH))
    below = len(snapshot.angles) - first - (rows - 1)
    more = f" {below} more below" if below > 0 else ""
    lines = [[text(f"{more:{name_width}}    now  min  max mean", FAINT)]]
    for angle in snapshot.angles[first : first + rows - 1]:
        style = STYLES[LEVEL_MOODS[angle.nearness]] if angle.nearness else PLAIN
        now = "--" if angle.value is None else round(angle.value)
        rest = "".join(f"{round(value):5}" for value in (angle.lowest, angle.highest, angle.mean))
        lines.append(
            [
                text(
                    f" {_fitted(label(angle.name), name_width - 1)}"[:name_width].ljust(name_width),
                    style,
                ),
                text(f"{'!' * angle.nearness:>2}{now:>5}", style + BOLD),
                text(rest, style),
            ]
        )
    return lines
