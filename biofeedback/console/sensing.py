"""The first use's steps with the sensors on: which is which, and which way is forward."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from typing import Any

from textual.app import App

from biofeedback.console.dialogs import Choice
from biofeedback.console.instruction import Instruction, instructing
from biofeedback.console.qr_screen import QrScreen
from biofeedback.runtime.probe import Probe
from biofeedback.runtime.sources import SourceSpec
from biofeedback.sample import TRUNK
from biofeedback.workflows.assigning import Assigner
from biofeedback.workflows.forward_check import ForwardCheck

_STEP_S = 0.05


@asynccontextmanager
async def _connected(app: App[Any], probe: Probe) -> AsyncIterator[Instruction]:
    async with instructing(app, "Connecting", "Switch the sensors on.") as screen:
        try:
            await asyncio.to_thread(probe.open)
            yield screen
        finally:
            await asyncio.to_thread(probe.close)


async def assign_nodes(app: App[Any], sources: list[str]) -> list[str] | None:
    """The sources with their nodes, or None if the user went back."""
    assigner = Assigner(sources)
    async with _connected(app, assigner.probe) as screen:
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
    invitation = None

    def serve(specs: list[SourceSpec]) -> list[SourceSpec]:
        from biofeedback.web.service import Service

        nonlocal invitation
        service = stack.enter_context(Service(specs, listen))
        invitation = service.invitation
        return service.sources

    with ExitStack() as stack:
        check = ForwardCheck(sources, serve)
        async with _connected(app, check.probe) as screen:
            if invitation:
                await app.push_screen_wait(QrScreen(invitation, check.phone_joined, False))
                words = "Put the phone in your belt, on the lower back, with its screen outward."
                in_place = Choice("The phone", words, ["It is in place"])
                if not check.phone_joined() or await app.push_screen_wait(in_place) is None:
                    return None
                check.phone_in_place()
            while not check.forward and not screen.given_up.is_set():
                screen.say(*check.prompt())
                await screen.stay(_STEP_S)
                check.step()
    return check.forward
