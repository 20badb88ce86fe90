"""Phones, whose checked samples come down a pipe from the web server's process."""

import math
from contextlib import suppress

from msgspec import Struct

from biofeedback.errors import InputError
from biofeedback.motion.vectors import angle_deg, blend
from biofeedback.notices import Notice, Topic, inform
from biofeedback.processes import Channel
from biofeedback.sample import TRUNK, Vector
from biofeedback.sensors.source import DeviceClock, Reading, ThreadedSource

_FLAT_DEG, _UPRIGHT_DEG = 30.0, 40.0  # of z from the vertical; in between, nothing changes
_SMOOTHING = 0.05  # a third of a second at 60 Hz
_POLL_S = 0.1


class Batch(Struct, frozen=True):
    """samples: (ms on the clock of `page`, m/s², rad/s), in the phone's axes."""

    node: str
    page: str
    samples: list[tuple[float, Vector, Vector | None]]


class PhoneSource(ThreadedSource):
    description = "a phone's browser"
    link_delay_s = 0.02

    def __init__(self, link: Channel | None) -> None:
        super().__init__()
        if link is None:
            raise InputError(
                "A phone joins only a run, so this command cannot use one. Start 'biofeedback run "
                "--source phone': the phone's page chooses its node, and the run shows its link."
            )
        self._link = link
        self._clocks: dict[str, tuple[str, DeviceClock]] = {}
        self._gravity: Vector | None = None
        self._flat = False

    def _keep_reading(self) -> None:
        with suppress(EOFError, OSError):
            while not self._closing.is_set():
                if not self._link.poll(_POLL_S):
                    continue
                message = self._link.recv()
                if isinstance(message, Notice):
                    self._sink.tell(message)
                else:
                    self._deliver(message)

    def _deliver(self, batch: Batch) -> None:
        if not self._clocks:
            text = "A phone has joined. Put it in place and stand quietly."
            self._sink.tell(inform(Topic.PHONE_JOINED, text))
        page, clock = self._clocks.get(batch.node, ("", None))
        if clock is None or page != batch.page:
            # Every load of the page counts from zero, so it is a clock of its own.
            clock = DeviceClock(math.inf, shared=True)
            self._clocks[batch.node] = batch.page, clock
        self._sink.deliver(
            [
                Reading(batch.node, acc, gyr, device_s=time_ms / 1000, clock=clock)
                for time_ms, acc, gyr in batch.samples
            ]
        )
        if batch.node == TRUNK:
            for _, acc, _ in batch.samples:
                self._note_placement(acc)

    def _note_placement(self, acc: Vector) -> None:
        self._gravity = blend(self._gravity or acc, acc, _SMOOTHING)
        tilt_deg = 90 - abs(90 - angle_deg(self._gravity, (0.0, 0.0, 1.0)))
        flat = tilt_deg < (_UPRIGHT_DEG if self._flat else _FLAT_DEG)
        if flat != self._flat:
            self._flat = flat
            words = "lies flat" if flat else "is upright"
            topic = Topic.PHONE_FLAT if flat else Topic.PHONE_UPRIGHT
            self._sink.tell(inform(topic, f"The trunk phone {words}."))
