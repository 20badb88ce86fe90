"""The first use's steps with the sensors on: which is which, and which way is forward."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from typing import Any

from textual.app import App

from biofeedback.console.dialogs import Choice
from biofeedback.console.instruction import Instruction, instructing
from biofeedback.console.qr_screen import QrScreen
from biofeedback.errors import InputError
from biofeedback.motion.facing import FacingFinder, Step
from biofeedback.runtime.probe import Probe
from biofeedback.runtime.sources import PHONE, parse_source
from biofeedback.sample import TRUNK
from biofeedback.sensors.phone import JOINED
from biofeedback.web.invitation import Invitation
from biofeedback.workflows.assigning import Assigner

_STEP_S = 0.05
_WORDS = {
    Step.STAND: ("Stand still", "Stand upright and still, with your eyes open."),
    Step.LEAN_FORWARD: ("Lean forward", "Bow forward a little, toward your toes, and hold it."),
    Step.COME_BACK: ("Stand upright", "Good. Come back to upright."),
    Step.LEAN_RIGHT: ("Lean right", "As a check, lean toward your own right hand, and hold it."),
}


@asynccontextmanager
async def _listening(app: App[Any], probe: Probe) -> AsyncIterator[Instruction]:
    async with instructing(app, "Connecting", "Switch the sensors on.") as screen:
        try:
            await asyncio.to_thread(probe.open)
            yield screen
        finally:
            await asyncio.to_thread(probe.close)


async def assign_nodes(app: App[Any], sources: list[str]) -> list[str] | None:
    """The sources with their nodes, or None if the user went back."""
    assigner = Assigner([parse_source(source) for source in sources])
    async with _listening(app, assigner.probe) as screen:
        while not assigner.done and not screen.given_up.is_set():
            if node := assigner.wanted:
                place = "lower back" if node == TRUNK else " ".join(node.split("_")[::-1])
                screen.say(place, f"Shake the sensor for the {place}, then put it aside.")
            else:
                screen.say("Listening", "Lay all the sensors down.")
            await screen.stay(_STEP_S)
            assigner.step()
    return assigner.result() if assigner.done else None


async def find_forward(app: App[Any], sources: list[str], listen: str | None) -> str | None:
    """The forward axis, or None if the user went back. InputError says why there is none."""
    specs, invitation = [parse_source(source) for source in sources], None
    with ExitStack() as stack:
        if any(spec.kind == PHONE for spec in specs):
            from biofeedback.web.service import Service

            service = stack.enter_context(Service(specs, listen))
            specs, invitation = service.sources, service.invitation
        return await _lead_leans(app, Probe(specs), invitation)


async def _lead_leans(app: App[Any], probe: Probe, invitation: Invitation | None) -> str | None:
    finder, heard_s = FacingFinder(), -1.0
    async with _listening(app, probe) as screen:
        if invitation:
            await app.push_screen_wait(QrScreen(invitation, lambda: JOINED in probe.notices, False))
            if JOINED not in probe.notices:
                return None
            # The phone is still in the hand, and that must not be taken for standing upright.
            words = "Put the phone in your belt, on the lower back, with its screen outward."
            if await app.push_screen_wait(Choice("The phone", words, ["It is in place"])) is None:
                return None
            probe.take()
        while finder.step is not Step.DONE and not screen.given_up.is_set():
            if probe.ended:
                raise InputError("The source ended. Choose another one.")
            if probe.now_s - heard_s < 1.0:
                large_words, words = _WORDS[finder.step]
                lean = f"\n\nLean: {finder.lean_deg:.0f}°" * (finder.step is not Step.STAND)
                screen.say(large_words, words + lean)
            else:
                hints = [notice.text for notice in [*probe.notices.values()] if notice.warning]
                screen.say(
                    "No signal", "\n".join(["Nothing comes from a trunk sensor yet.", *hints])
                )
            await screen.stay(_STEP_S)
            for sample in probe.take():
                if sample.node == TRUNK:
                    finder.update(sample.time_s, sample.acc)
                    heard_s = probe.now_s
    if finder.problem:
        raise InputError(finder.problem)
    return finder.forward
