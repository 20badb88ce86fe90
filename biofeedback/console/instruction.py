"""A screen that tells the wearer what to do, in large letters."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any, ClassVar

from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen
from textual.widgets import Label

from biofeedback.console.lines import Lines
from biofeedback.console.readouts import banner
from biofeedback.engine.view import Headline, Mood


class Instruction(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "give_up")]

    def __init__(self) -> None:
        super().__init__()
        self.given_up = asyncio.Event()
        self._banner, self._words = Lines("banner"), Label()

    def compose(self) -> ComposeResult:
        yield from (self._banner, self._words, Label("Esc goes back."))

    def say(self, large_words: str, words: str) -> None:
        self._banner.show(banner(Headline(large_words, "", Mood.NEUTRAL), self.app.size.width))
        self._words.update(Text(words))

    async def stay(self, seconds: float) -> None:
        """Wait, but not once the user has given up."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.given_up.wait(), seconds)

    def action_give_up(self) -> None:
        self.given_up.set()


@asynccontextmanager
async def instructing(app: App[Any], large_words: str, words: str) -> AsyncIterator[Instruction]:
    screen = Instruction()
    await app.push_screen(screen)
    screen.say(large_words, words)
    try:
        yield screen
    finally:
        if app.is_running and screen.is_active:
            app.pop_screen()
