"""What a run does for phones: it waits quietly, and finds forward for one that lies flat.

It acts through commands and changes, which are recorded, so a replay gives the same cues.
"""

from collections.abc import Callable

from biofeedback.engine.entries import Action, Change, Command, Notice
from biofeedback.runtime.snapshot import Plan, Snapshot
from biofeedback.runtime.sources import PHONE, phone_nodes
from biofeedback.sample import TRUNK
from biofeedback.sensors.phone import FLAT, JOINED, REPLACED, UPRIGHT

_FORWARD = {
    True: ("+y", "The phone lies flat, so its top edge is taken as forward. Point it ahead."),
    False: ("-z", "The phone is upright: wear it on the lower back, with the screen outward."),
}


class PhoneMinder:
    def __init__(self, plan: Plan, send: Callable[[Command | Change | Notice], None]) -> None:
        phones = [spec for spec in plan.sources if spec.kind == PHONE]
        self.waiting = any(TRUNK in phone_nodes(spec, plan.sources) for spec in phones)
        self.joined = self.user_muted = False
        self._send = send
        self._finds_forward = not plan.forward_named
        self._flat = self._taken_as_flat = False

    def begin(self) -> None:
        """Scanning a code takes a while, and no signal has been lost yet."""
        if self.waiting:
            self._send(Command(0.0, Action.MUTE))

    def follow(self, snapshot: Snapshot) -> list[Notice]:
        """The snapshot's notices that are worth showing."""
        hidden = {FLAT, UPRIGHT}
        if self.waiting:
            hidden.add("signal")
            if any(node.name == TRUNK for node in snapshot.nodes):
                self.waiting = False
                if not self.user_muted:
                    self._send(Command(0.0, Action.UNMUTE))
        for notice in snapshot.notices:
            self.joined |= notice.topic == JOINED
            if notice.topic in (FLAT, UPRIGHT):
                self._flat = notice.topic == FLAT
            elif notice.topic == REPLACED:
                self._send(Command(0.0, Action.RECALIBRATE))
        # Once calibrated, a phone that turns flat is a wearer who bends over.
        if self._finds_forward and not snapshot.calibration and self._flat != self._taken_as_flat:
            self._taken_as_flat = self._flat
            axis, text = _FORWARD[self._flat]
            self._send(Change(0.0, {"forward": axis}))
            self._send(Notice(0.0, "forward", text))
        return [notice for notice in snapshot.notices if notice.topic not in hidden]
