"""A widget that shows lines of styled text. Nothing in them is ever read as markup."""

from collections.abc import Sequence
from functools import cache

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.strip import Strip
from textual.widget import Widget

# The terminal's own text colour, and colours that are readable on both white and black.
PLAIN = Style()
BOLD = Style(bold=True)
FAINT = Style(color="grey50")
GOOD = Style(color="green4", bold=True)
CAUTION = Style(color="dark_orange3", bold=True)
BAD = Style(color="red1", bold=True)
TRAIL = Style(color="deep_sky_blue3")
KEY = Style(reverse=True)

Line = list[Segment]
_CONTROLS = dict.fromkeys([*range(32), *range(127, 160)], " ")


def text(words: str, style: Style = PLAIN) -> Segment:
    return Segment(words.translate(_CONTROLS), style)


@cache
def clickable(action: str, style: Style = PLAIN) -> Style:
    return style + Style.from_meta({"action": action})


class Lines(Widget):
    ALLOW_SELECT = False

    def __init__(self, id: str, title: str = "") -> None:
        super().__init__(id=id)
        self.border_title = title
        self.auto_links = False
        self.lines: Sequence[Line] = ()

    def show(self, lines: Sequence[Line]) -> None:
        if lines != self.lines:
            self.lines = lines
            self.refresh()

    def render_line(self, y: int) -> Strip:
        line = self.lines[y] if y < len(self.lines) else []
        return Strip(line).adjust_cell_length(self.size.width, PLAIN)

    async def on_click(self, event: events.Click) -> None:
        if action := event.style.meta.get("action"):
            await self.screen.run_action(action)
