"""The first use's two listening steps: the left/right test and the tour of the sounds."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from textual.app import App

from biofeedback.console.dialogs import Choice
from biofeedback.console.instruction import instructing
from biofeedback.settings import Settings
from biofeedback.workflows.examples import ExamplePlayer, silence
from biofeedback.workflows.listening import ANSWERS, EarTest, tour_stops


@asynccontextmanager
async def _player(device: str | None) -> AsyncIterator[ExamplePlayer]:
    player = ExamplePlayer(device)
    try:
        await asyncio.to_thread(player.open)
        yield player
    finally:
        await asyncio.to_thread(player.close)


async def check_ears(app: App[Any], device: str | None) -> bool:
    """False if the user went back."""
    test = EarTest()
    async with _player(device) as player:
        while not test.passed:
            player.play(test.example)
            question = Choice("Step 3 of 4: left and right", test.question, ANSWERS)
            if (answer := await app.push_screen_wait(question)) is None:
                break
            test.answer(answer)
    return test.passed


async def tour(app: App[Any], device: str | None) -> None:
    async with _player(device) as player, instructing(app, "Listen", "") as screen:
        for name, words, example, seconds in tour_stops(Settings()):
            screen.say(name, words)
            player.play(example)
            await screen.stay(seconds)
            player.play(silence)
            await screen.stay(0.4)
            if screen.given_up.is_set():
                break
