"""What the engine offers to its parts."""

from typing import Protocol

from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import Event, Update
from biofeedback.settings import Settings


class Host(Protocol):
    now_s: float
    settings: Settings
    update: Update
    paused: bool
    muted: bool

    def emit(self, event: Event) -> None: ...
    def tell(self, topic: str, text: str, warning: bool) -> None: ...
    def signal(self, signal: Signal) -> None: ...
