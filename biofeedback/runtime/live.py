"""A live run, as its owner sees it: snapshots come out, commands go in.

The engine and the audio each have a process, so nothing that the owner does can delay the sound.
"""

import threading
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple, Self

from biofeedback.engine.entries import Action, Change, Command, Notice
from biofeedback.errors import BiofeedbackError
from biofeedback.processes import answer_of, reap, spawn
from biofeedback.runtime.conductor import Order
from biofeedback.runtime.phones import PhoneMinder
from biofeedback.runtime.snapshot import Outcome, Plan, Ready, Snapshot
from biofeedback.runtime.worker import GO, STOP, work
from biofeedback.settings import Value
from biofeedback.sound.mailbox import Mailbox
from biofeedback.sound.output import AudioOutput
from biofeedback.sound.status import AudioNews, AudioStatus, bluetooth_warning

NO_AUDIO = "none"
_TICK_S = 0.25
_STALLED_S = 0.5
_HUNG_S = 4.0


class Scene(NamedTuple):
    """All that a viewer is shown."""

    snapshot: Snapshot
    audio: AudioStatus | None
    warnings: list[Notice]


class LiveRun:
    """Use as a context manager. `audio_device` is a name, None for the default, or NO_AUDIO."""

    def __init__(self, plan: Plan, audio_device: str | None) -> None:
        self.plan = plan
        self.snapshot: Snapshot | None = None
        self.outcome: Outcome | None = None
        self._notices: deque[Notice] = deque(maxlen=200)
        self._warnings: dict[str, Notice] = {}
        self.show: Callable[[Scene], None] | None = None  # must never block
        self.phones = PhoneMinder(plan, self._send)
        self.over = threading.Event()
        self.stalled = self.simulated = False
        self._mailbox = Mailbox()
        self.audio: AudioOutput | None = None
        if audio_device != NO_AUDIO:
            self.audio = AudioOutput(self._mailbox, audio_device, self._pass_on)
        self._engine, self._channel = spawn(work, plan, self._mailbox)
        self._sending = threading.RLock()
        self._listener = threading.Thread(target=self._listen, daemon=True)

    def __enter__(self) -> Self:
        try:
            self.open()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self) -> None:
        """Start the run, once its sources and its audio are ready."""
        self._wait_for_sources()
        device = self.audio.wait_until_open() if self.audio else None
        self._send(GO)
        self.phones.begin()
        if device and device.looks_like_bluetooth:
            self.warn("audio lag", bluetooth_warning(device))
        self._listener.start()

    def stop(self) -> None:
        """Ask for the end, without waiting for it. Safe in a signal handler."""
        self._send(STOP)

    def take_notices(self) -> list[Notice]:
        return [self._notices.popleft() for _ in range(len(self._notices))]

    def change(self, values: Mapping[str, Value]) -> None:
        self._send(Change(0.0, dict(values)))

    def command(self, action: Action, text: str = "") -> None:
        if action in (Action.MUTE, Action.UNMUTE):
            self.phones.user_muted = action is Action.MUTE
        self._send(Command(0.0, action, text))

    def warn(self, topic: str, text: str) -> None:
        self.tell(topic, text, True)

    def tell(self, topic: str, text: str, warning: bool) -> None:
        self._send(Notice(0.0, topic, text, warning))

    def order(self, order: Order) -> None:
        self._send(order)

    def close(self) -> None:
        self.stop()
        started = self._listener.ident is not None
        if started:
            self._listener.join()
        if self.audio:
            self.audio.close()
        reap(self._engine, 3.0 if started else 0.2)

    def result(self) -> Outcome:
        """How the closed run ended. Raises if the engine did not live to say."""
        if self.outcome is None:
            raise BiofeedbackError(
                "The feedback engine stopped unexpectedly, so the sound was faded out. What was "
                "recorded until then is kept. Start the run again."
            )
        return self.outcome

    def _wait_for_sources(self) -> None:
        try:
            answer = answer_of(self._engine, self._channel)
        except (EOFError, OSError):
            answer = BiofeedbackError("The feedback engine did not start. Try again.")
        if not isinstance(answer, Ready):
            raise answer
        self.simulated = answer.simulated

    def _send(self, message: object) -> None:
        # ValueError: on Windows, Ctrl-C came in the middle of a send. close() asks again.
        with self._sending, suppress(OSError, ValueError):
            self._channel.send(message)

    def _pass_on(self, news: AudioNews) -> None:
        self._send(Notice(0.0, news.topic, news.text, news.warning))

    def _take(self, snapshot: Snapshot) -> None:
        notices = self.phones.follow(snapshot)
        self._notices.extend(notices)
        self.snapshot = snapshot
        for notice in notices:
            self._warnings.pop(notice.topic, None)
            if notice.warning:
                self._warnings[notice.topic] = notice
        if self.show:
            audio = self.audio.status if self.audio else None
            self.show(Scene(snapshot, audio, list(self._warnings.values())))

    def _listen(self) -> None:
        # Counted in ticks, so that waking from a suspend does not look like a hang.
        quiet_s = 0.0
        with suppress(EOFError, OSError):
            while self.outcome is None and quiet_s < _HUNG_S:
                if not self._channel.poll(_TICK_S):
                    quiet_s += _TICK_S
                    self.stalled = quiet_s >= _STALLED_S
                    continue
                quiet_s, self.stalled, message = 0.0, False, self._channel.recv()
                if isinstance(message, Outcome):
                    self.outcome, message = message, message.last
                self._take(message)
        if self.outcome is None:
            self._engine.kill()
        self.over.set()
