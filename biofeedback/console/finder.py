"""A list of any length, which typing narrows."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Input, Label

from biofeedback.console.lines import BOLD, FAINT, PLAIN, Line, Lines, clickable, text
from biofeedback.workflows.choices import matching

_ROWS = 12


class Finder(ModalScreen[int | None]):
    """Gives the index of the chosen option, or None on Escape. Only the rows in view are drawn."""

    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss"),
        Binding("up", "move(-1)", priority=True),
        Binding("down", "move(1)", priority=True),
        Binding("pageup", f"move(-{_ROWS})", priority=True),
        Binding("pagedown", f"move({_ROWS})", priority=True),
    ]

    def __init__(
        self, title: str, words: str, options: Sequence[str], always: int | None = None
    ) -> None:
        """The option at `always` is offered whatever is typed."""
        super().__init__()
        self._title, self._words, self._options, self._always = title, words, options, always
        self.typed = ""
        self._found = list(range(len(options)))
        self._at = self._top = 0
        self._list = Lines("found")
        self._list.styles.height = min(_ROWS, len(options)) + 1

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog", can_focus=False):
            yield Label(Text(self._title), classes="title")
            yield Label(Text(self._words))
            yield Input(placeholder="Type to search", compact=True, max_length=300)
            yield self._list
            yield Label("Type to narrow the list. Click, or use arrows and Enter. Esc goes back.")

    def on_mount(self) -> None:
        self.action_move(0)

    def on_input_changed(self, event: Input.Changed) -> None:
        self.typed, self._at = event.value.strip(), 0
        self._found = matching(self._options, self.typed)
        if self._always is not None and self._always not in self._found:
            self._found.append(self._always)
        self.action_move(0)

    def on_input_submitted(self) -> None:
        self.action_choose(self._at - self._top)

    def on_mouse_scroll_down(self) -> None:
        self.action_move(3)

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-3)

    def action_choose(self, row: int) -> None:
        if self._top + row < len(self._found) and self.is_active:
            self.dismiss(self._found[self._top + row])

    def action_move(self, step: int) -> None:
        self._at = max(0, min(self._at + step, len(self._found) - 1))
        self._top = max(self._at - _ROWS + 1, min(self._top, self._at))
        lines: list[Line] = []
        for row, index in enumerate(self._found[self._top : self._top + _ROWS]):
            mark, style = (">", BOLD) if self._top + row == self._at else (" ", PLAIN)
            words = f"{mark} {self._options[index]}"
            lines.append([text(words, clickable(f"choose({row})", style))])
        below = len(self._found) - self._top - len(lines)
        if below or not lines:
            lines.append([text(f"  {below} more below" if below else "  Nothing matches.", FAINT)])
        self._list.show(lines)
