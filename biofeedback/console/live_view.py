"""The live view of a run that began with no server. Nothing listens until it is opened."""

import threading
from contextlib import ExitStack

from biofeedback.runtime.live import LiveRun
from biofeedback.web.addresses import LOOPBACK
from biofeedback.web.invitation import Invitation


class LiveView:
    """Its calls take a moment, and may come from any thread."""

    def __init__(self, live: LiveRun) -> None:
        self.invitation: Invitation | None = None
        self._live = live
        self._stack, self._lock = ExitStack(), threading.RLock()

    def open(self, on_network: bool) -> Invitation:
        from biofeedback.web.service import Service

        with self._lock:
            if self.invitation and self.invitation.chosen_for_user == on_network:
                return self.invitation
            service = Service([], None if on_network else f"{LOOPBACK}:0")
            self.close()  # only now, so that a refusal leaves the present view as it is
            self._stack.enter_context(service)
            self._live.show, service.tell = service.show, self._live.tell
            self.invitation = service.invitation
            return service.invitation

    def close(self) -> None:
        with self._lock:
            # `live.show` stays: the run may be calling it, and a closed server ignores it.
            self._stack.close()
            self.invitation = None
