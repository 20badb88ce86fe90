"""What the doctor command finds: each link's health, and the delay from movement to ear."""

import math
import time
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from biofeedback.engine.engine import Engine
from biofeedback.runtime.intake import bursts_slowly
from biofeedback.sample import GRAVITY, TRUNK, Sample
from biofeedback.sensors.nodes import NodeStatus
from biofeedback.settings import Settings
from biofeedback.sound.status import BLUETOOTH_DELAY_S, AudioStatus, Device, Transport
from biofeedback.sound.synth import QUICK_RAMP_S, RAMP_S


class Link(NamedTuple):
    """noise and gravity are in m/s²."""

    status: NodeStatus
    noise: float
    gravity: float

    def problems(self) -> Iterator[str]:
        status = self.status
        if status.age_s > 1.5:
            yield "has stopped sending. Check its power."
        elif status.rate_hz < 19:
            yield "is slow, which adds lag. Set it to 50 Hz or more."
        if (status.loss or 0) > 0.1:
            yield "loses many samples. Move it nearer, or charge it."
        if status.name == TRUNK and bursts_slowly(status):
            yield f"sends in bursts {status.burst_s * 1000:.0f} ms apart. Make it send more often."
        if abs(self.gravity / GRAVITY - 1) > 0.03:
            yield "does not measure gravity as 9.8 m/s². Run biofeedback calibrate."
        if self.noise > 0.08:
            yield "is noisy, or was moving. Lay it down and check again."


class Delay(NamedTuple):
    part: str
    seconds: float | None  # None where it is unknown
    basis: str


def check_link(status: NodeStatus, samples: list[Sample]) -> Link:
    own = [sample.acc for sample in samples if sample.node == status.name]
    # Steps between neighbours hold the noise of two samples on three axes, and hardly any sway.
    power = fmean([math.dist(a, b) ** 2 / 6 for a, b in pairwise(own)] or [0.0])
    return Link(status, math.sqrt(power), median([math.hypot(*acc) for acc in own] or [0.0]))


def latency_budget(
    trunk: NodeStatus,
    link_delay_s: float,
    samples: list[Sample],
    settings: Settings,
    audio: AudioStatus | None,
) -> list[Delay]:
    """The mean delay of each part, for a sudden movement."""
    period_s = 1 / trunk.rate_hz if trunk.rate_hz else 0.0
    parts = [
        Delay("Waiting for the next sample", period_s / 2, "measured"),
        Delay("Inside the sensor and its link", link_delay_s, "estimate"),
        Delay("Waiting for the next burst", max(0.0, trunk.burst_s - period_s) / 2, "measured"),
        Delay("Working out the cue", _engine_s(samples, settings), "measured"),
        Delay("Waiting for the next update", settings.update_ms / 2000, "from the settings"),
        Delay(
            "Half the ramp to the new tone",
            (QUICK_RAMP_S if settings.quick else RAMP_S) / 2,
            "from the settings",
        ),
    ]
    if audio:
        parts.append(Delay("The audio buffer", audio.buffer_s, "as the system reports it"))
        parts.append(Delay("The headphones", *_headphones(audio.device)))
    return parts


def _headphones(device: Device) -> tuple[float | None, str]:
    if device.looks_like_bluetooth:
        return BLUETOOTH_DELAY_S, "estimate for Bluetooth, often more"
    return {
        Transport.WIRED: (0.001, "estimate"),
        Transport.USB: (0.001, "estimate for a cable, not a dongle"),
    }.get(
        device.transport, (None, f"Bluetooth would add {BLUETOOTH_DELAY_S * 1000:.0f} ms or more")
    )


def _engine_s(samples: list[Sample], settings: Settings) -> float:
    engine = Engine(settings, lambda *_: None, lambda _: None)
    start = time.perf_counter()
    for sample in samples:
        engine.feed(sample)
    return (time.perf_counter() - start) / max(1, len(samples))
