"""A simulated wearer, for the demo and for tests. It is no evidence about real people.

Each axis is an inverted pendulum, held up by a delayed reflex. With the eyes closed the sense of
upright drifts, and the tone, heard after a reaction time, pulls it back.
"""

import math
import random
from collections import deque

from biofeedback.sample import GRAVITY, Sample, Vector
from biofeedback.sensors.source import Source

RATE_HZ = 100
_STEP_S = 1 / RATE_HZ
_HEIGHT_M = 1.0
_STIFFNESS, _DAMPING, _REFLEX_S = 15.0, 4.2, 0.1
_REACTION_S = 0.3
_BELT_TILT_RAD = math.radians(8)
_FIRST_WALK_S, _WALK_S, _STRIDE_HZ = 32.0, 4.0, 0.9


class _Pendulum:
    def __init__(self, random_source: random.Random, drift: float) -> None:
        self.angle = self.speed = self.acceleration = 0.0
        self._random, self._drift = random_source, drift
        self._felt_upright = self._torque_noise = 0.0
        self._felt = deque([(0.0, 0.0)] * round(_REFLEX_S * RATE_HZ))
        self._heard = deque([0.0] * round(_REACTION_S * RATE_HZ))

    def step(self, cue: float) -> None:
        """Advance one sample. `cue` is positive when the tone says that the angle is."""
        self._felt.append((self.angle, self.speed))
        self._heard.append(cue)
        angle, speed = self._felt.popleft()
        pull = 0.002 * math.tanh(6 * self._heard.popleft())
        self._felt_upright += (pull - self._felt_upright / 15) * _STEP_S
        self._felt_upright += self._random.gauss(0, self._drift) * math.sqrt(_STEP_S)
        self._felt_upright = max(-0.04, min(0.04, self._felt_upright))
        self._torque_noise += self._random.gauss(0, 0.001) - self._torque_noise * _STEP_S / 0.3
        reflex = _STIFFNESS * (angle + self._felt_upright) + _DAMPING * speed
        self.acceleration = GRAVITY / _HEIGHT_M * self.angle - reflex + self._torque_noise
        self.speed += self.acceleration * _STEP_S
        self.angle += self.speed * _STEP_S


class SimulatedWearer(Source):
    """Trunk, thigh and calf. Every sensor has x right, y up and z backward."""

    simulated = True

    def __init__(self, seed: int = 1, sway: float = 1.0) -> None:
        super().__init__()
        self.next_poll_s = 0.0
        self._random = random.Random(seed)
        self._ap, self._ml = (_Pendulum(self._random, sway * drift) for drift in (0.0012, 0.0008))
        self._pitch = self._balance = 0.0
        self._steps = 0
        self._walk_at_s = _FIRST_WALK_S

    def hear(self, pitch: float, balance: float) -> None:
        self._pitch, self._balance = pitch, balance

    def poll(self, now_s: float) -> list[Sample]:
        samples: list[Sample] = []
        while self.next_poll_s <= now_s:
            samples += self._step(self.next_poll_s)
            self._steps += 1
            self.next_poll_s = self._steps / RATE_HZ
        return samples

    def _step(self, time_s: float) -> list[Sample]:
        self._ap.step(self._pitch)
        self._ml.step(self._balance / 2)
        walked_s = time_s - self._walk_at_s
        if walked_s > _WALK_S:
            self._walk_at_s = time_s + self._random.uniform(25, 45)
        vigour = max(0.0, min(1.0, walked_s / 0.1, (_WALK_S - walked_s) / 0.3)) * self.walks
        stride = math.tau * _STRIDE_HZ * walked_s
        return [
            self._sense("trunk", time_s, _BELT_TILT_RAD, 1.0, 0.03 * vigour, vigour, stride),
            self._sense("thigh", time_s, 0.0, 0.7, 0.35 * vigour, vigour, stride),
            self._sense("calf", time_s, 0.0, 0.3, 0.5 * vigour, vigour, stride - 0.8),
        ]

    def _sense(
        self,
        node: str,
        time_s: float,
        tilt: float,
        height_m: float,
        swing: float,
        vigour: float,
        stride: float,
    ) -> Sample:
        """Angles in radians, forward positive. `vigour` is 0 in stance and 1 in full stride."""
        pitch = tilt + self._ap.angle + swing * math.sin(stride)
        pitch_rate = self._ap.speed + swing * math.tau * _STRIDE_HZ * math.cos(stride)
        ahead = height_m * self._ap.acceleration + vigour * 1.2 * math.cos(2 * stride)
        up = GRAVITY + vigour * (2.0 * math.sin(2 * stride) + 0.8 * math.sin(4 * stride))
        right = height_m * self._ml.acceleration - up * self._ml.angle + vigour * math.sin(stride)
        sin, cos = math.sin(pitch), math.cos(pitch)
        acc = right, up * cos + ahead * sin, up * sin - ahead * cos
        gyr = -pitch_rate, 0.0, -self._ml.speed
        return Sample(node, time_s, self._noisy(acc, 0.008), self._noisy(gyr, 0.002))

    def _noisy(self, vector: Vector, sd: float) -> Vector:
        gauss = self._random.gauss
        return gauss(vector[0], sd), gauss(vector[1], sd), gauss(vector[2], sd)
