"""The application that shows a live run."""

import threading
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.screen import Screen

from biofeedback.console.app import ConsoleApp
from biofeedback.console.dialogs import Choice, Form
from biofeedback.console.qr_screen import QrScreen
from biofeedback.console.testing import Testing
from biofeedback.console.training import Training
from biofeedback.notices import Action
from biofeedback.runtime.live import LiveRun
from biofeedback.web.invitation import Invitation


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
        self._dashboard.served = invitation is not None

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
        if self._invitation and self.screen is self._dashboard:
            self.push_screen(QrScreen(self._invitation, whose=self._whose))

    def get_default_screen(self) -> Screen[None]:
        return self._dashboard

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "mute" or not isinstance(self.screen, Form)

    def action_end(self) -> None:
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
