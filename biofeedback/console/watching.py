"""The application that shows a live run."""

import asyncio
import threading
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.screen import Screen

from biofeedback.console.app import ConsoleApp
from biofeedback.console.browser import open_in_browser
from biofeedback.console.dialogs import Choice, Form
from biofeedback.console.live_view import LiveView
from biofeedback.console.qr_screen import QrScreen
from biofeedback.console.testing import Testing
from biofeedback.console.training import Training
from biofeedback.errors import BiofeedbackError
from biofeedback.notices import Action
from biofeedback.runtime.live import LiveRun
from biofeedback.web.invitation import Invitation

_WHO_WATCHES = (
    "A browser can show this run, with no name on it. The run goes on meanwhile. On the network, "
    "anyone who is given the address can watch."
)
_HERE = "Only for this computer. To share it on the network, close this and press W."
_ON_NETWORK = "Listening on the local network until the run ends. Use the same Wi-Fi."


class Watching(ConsoleApp[None]):
    # Mute must work whatever is open, short of a field that is being typed in.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("m,M", "mute", priority=True),
        Binding("w,W", "invite"),
        Binding("ctrl+c", "end", priority=True),
    ]

    def __init__(
        self,
        live: LiveRun,
        stop: threading.Event,
        invitation: Invitation | None = None,
    ) -> None:
        super().__init__(stop)
        self._dashboard = Testing(live) if live.plan.trials else Training(live)
        self._live, self._invitation = live, invitation
        self._whose = live.plan.whose
        self._view = LiveView(live)

    def show(self) -> None:
        try:
            super().show()
        finally:
            self._live.stop()  # the sound must not wait for the server to end
            self._view.close()

    def on_mount(self) -> None:
        if self._invitation and self._invitation.phone_url:
            self.push_screen(QrScreen(self._invitation, self._phone_joined, self._whose))
        elif self._invitation:
            self.push_screen(QrScreen(self._invitation, self._dashboard_needed, self._whose))

    def _dashboard_needed(self) -> bool:
        """The view's address must hide neither the feedback nor a warning."""
        snapshot = self._live.snapshot
        return bool(snapshot and (snapshot.feedback_s or snapshot.warnings))

    def _phone_joined(self) -> bool:
        return bool(self._live.snapshot and self._live.snapshot.phone_joined)

    def action_invite(self) -> None:
        if self.screen is not self._dashboard:
            return
        if self._invitation:
            self.push_screen(QrScreen(self._invitation, whose=self._whose))
            return
        options = ["Watch on this computer only", "Share on the local network"]
        options += ["Stop the live view"] * bool(self._view.invitation)
        self.push_screen(Choice("The live view", _WHO_WATCHES, options), self._answered)

    def _answered(self, choice: int | None) -> None:
        if choice == 2:
            self.run_worker(self._stop_view())
        elif choice is not None:
            self.run_worker(self._start_view(on_network=choice == 1))

    async def _stop_view(self) -> None:
        await asyncio.to_thread(self._view.close)
        self._dashboard.say("The live view has stopped.")

    async def _start_view(self, on_network: bool) -> None:
        try:
            invitation = await asyncio.to_thread(self._view.open, on_network)
        except (BiofeedbackError, OSError) as error:
            self._dashboard.say(f"The live view did not start. {error}")
            return
        if not on_network:
            open_in_browser(invitation.view_url)
        fallen = self._live.snapshot and self._live.snapshot.fallen
        if self.screen is self._dashboard and not fallen:
            reach = _ON_NETWORK if on_network else _HERE
            self.push_screen(QrScreen(invitation, whose=self._whose, reach=reach))

    def get_default_screen(self) -> Screen[None]:
        return self._dashboard

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "mute" or not isinstance(self.screen, Form)

    def action_end(self) -> None:
        """Here Ctrl-C is a key and no signal, yet it ends the whole program."""
        self._stop_asked.set()
        self.exit()

    async def action_quit(self) -> None:
        progress = self._live.snapshot.progress if self._live.snapshot else None
        if not (progress and progress.trials_left):
            self.exit()
        elif not isinstance(self.screen, Choice):
            words = (
                f"{self._whose}. Trials not done: {progress.trials_left} of {progress.total}. "
                "The test would be filed as unfinished."
            )
            question = Choice("Quit the test?", words, ["Go on with the test", "Quit"])
            self.push_screen(question, lambda choice: self.exit() if choice == 1 else None)

    def action_mute(self) -> None:
        self._live.toggle(Action.MUTE)
