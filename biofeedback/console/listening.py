"""The first use's two listening steps: the left/right test and the tour of the sounds."""

import asyncio
import random
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from textual.app import App

from biofeedback.console.dialogs import Choice
from biofeedback.console.instruction import instructing
from biofeedback.engine.cue import Signal
from biofeedback.settings import Settings
from biofeedback.sound.examples import ExamplePlayer, beeps_in, leaning, signalling, silence

_EARS = ("left", "right")
_ANSWERS = ("In my left ear", "In my right ear", "In both ears", "I hear nothing")
_REMEDIES = (
    "The beeps were meant for the other ear. Turn the headphones round.",
    "The beeps should be in one ear only. Use stereo headphones, and turn off mono audio in the "
    "system's accessibility settings.",
    "Turn the system's volume up, or choose another output.",
)
_LEANS = (
    ("In target", "In the target, the tone is quiet and steady. Try to keep it so.", 0, 0),
    ("Forward", "As you lean forward, the pitch rises.", 1, 0),
    ("Back", "As you lean back, the pitch falls.", -1, 0),
    ("Left", "As you lean left, the tone moves to your left ear.", 0, -1),
    ("Right", "As you lean right, the tone moves to your right ear.", 0, 1),
)
_SIGNALS = (
    ("Calibrating", "Two beeps: stand quietly while it learns your sway.", Signal.CALIBRATING),
    ("Ready", "Three rising notes: the feedback begins.", Signal.READY),
    ("Paused", "Two falling notes: paused, as when you walk.", Signal.PAUSED),
    ("No signal", "A warble: the sensor is lost. Open your eyes and hold on.", Signal.LOST),
    ("Fall", "A siren: it sensed a fall. The tone waits until someone confirms.", Signal.FALL),
)


@asynccontextmanager
async def _player(device: str | None) -> AsyncIterator[ExamplePlayer]:
    player = ExamplePlayer(device)
    try:
        await asyncio.to_thread(player.open)
        yield player
    finally:
        await asyncio.to_thread(player.close)


async def check_ears(app: App[Any], device: str | None) -> str | None:
    """What is wrong: "" if nothing, None if the user went back."""
    async with _player(device) as player:
        # In an order that cannot be guessed, so that the answer has to be heard.
        for ear, opening in zip(
            random.sample(_EARS, 2), ("Put the headphones on.", "Good. Once more."), strict=True
        ):
            player.play(beeps_in(ear, Settings()))
            question = Choice(
                "Step 3 of 4: left and right", f"{opening} Where are the beeps?", _ANSWERS
            )
            answer = await app.push_screen_wait(question)
            if answer is None:
                return None
            if answer != _EARS.index(ear):
                return _REMEDIES[max(0, answer - 1)]
    return ""


async def tour(app: App[Any], device: str | None) -> None:
    settings = Settings()
    stops = [(name, words, leaning(ap, ml, settings), 3.0) for name, words, ap, ml in _LEANS]
    stops += [(name, words, signalling(signal, settings), 2.5) for name, words, signal in _SIGNALS]
    async with _player(device) as player, instructing(app, "Listen", "") as screen:
        for name, words, example, seconds in stops:
            screen.say(name, words)
            player.play(example)
            await screen.stay(seconds)
            player.play(silence)
            await screen.stay(0.4)
            if screen.given_up.is_set():
                break
