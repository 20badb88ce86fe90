"""Finds the axes of a limb's segments, and which way along them is left, from its movement.

Memory and the work of one `fit` are bounded, and the same movement gives the same result.
"""

import random
from itertools import product

import numpy as np
from numpy.typing import NDArray

from biofeedback.motion.body.anatomy import HINGE_RANGE, HIP_RANGE, SHOULDER_RANGE, RangeOfMotion
from biofeedback.motion.body.part import BodyPart
from biofeedback.motion.vectors import dot, scale

Array = NDArray[np.float64]

CAPACITY = 600
MIN_KEPT_SHARE = 0.1
LEVER_RANGE_M = (0.05, 0.35)  # from the joint to a sensor
ALIKE_WEIGHT = 0.1
HYSTERESIS = 0.02
_UP, _GYR, _PUSH, _LEAN = range(4)
_LEVERS = np.array(list(product(np.linspace(*LEVER_RANGE_M, 7).tolist(), repeat=2)))
_NOTHING = (0.0,) * 12


class Limb:
    """`bend` is 1 where flexion takes the far end forward (the arm), and -1 for the leg."""

    def __init__(self, bend: int) -> None:
        self.bend = bend
        self.waiting = 0  # observations added since the last fit
        self._observations = np.zeros((CAPACITY, 2, 4, 3))
        self._root_swing = np.zeros(CAPACITY)
        self._seen = 0
        self._random = random.Random(0)

    @property
    def due(self) -> bool:
        return self.waiting > min(self._seen // 20, 25)

    def remember(self, near: BodyPart, far: BodyPart | None, root_swing: float) -> None:
        if (slot := self.next_slot()) is not None:
            self.keep(slot, near, far, root_swing)

    def next_slot(self) -> int | None:
        """Counts an observation, and says where it is kept, if at all."""
        slot = self._seen
        self._seen += 1
        self.waiting += 1
        if slot >= CAPACITY:
            # Reservoir sampling, with a floor on the chance that a new observation is kept.
            slot = self._random.randrange(min(self._seen, int(CAPACITY / MIN_KEPT_SHARE)))
        return slot if slot < CAPACITY else None

    def keep(self, slot: int, near: BodyPart, far: BodyPart | None, root_swing: float) -> None:
        self._observations[slot].flat = near.evidence() + (far.evidence() if far else _NOTHING)
        self._root_swing[slot] = root_swing

    def fit(self, near: BodyPart, far: BodyPart | None) -> None:
        self.waiting = 0
        count = min(self._seen, CAPACITY)
        observations, root_swing = self._observations[:count], self._root_swing[:count]
        both = observations[:, 1, _UP].any(axis=1)
        if far and both.any():
            observations, root_swing = observations[both], root_swing[both]
        else:
            far = None
        parts = [near, far] if far else [near]
        for part in parts:
            if part.moved:
                part.set_left(part.main_axis())
        if count and any(part.known for part in parts):
            self._choose_signs(parts, observations, root_swing)

    def _choose_signs(self, parts: list[BodyPart], observations: Array, root_swing: Array) -> None:
        swings = [
            np.degrees(np.arctan2(up @ part.forward, up @ part.long)) * part.known
            for part, up in zip(parts, observations[:, :, _UP].swapaxes(0, 1), strict=False)
        ]
        reach = HIP_RANGE if self.bend < 0 else SHOULDER_RANGE
        root_deg = np.degrees(root_swing)
        near_cost = {sign: _range_cost(sign * swings[0] - root_deg, reach) for sign in (1, -1)}
        paired = len(parts) == 2 and all(part.known for part in parts)
        mismatch = _mismatch(parts, observations) if paired else {1: 0.0, -1: 0.0}
        costs = {}
        for signs in product((1, -1), repeat=len(parts)):
            cost = near_cost[signs[0]] + HYSTERESIS * signs.count(-1)
            if len(parts) == 2:
                flexion = self.bend * (signs[1] * swings[1] - signs[0] * swings[0])
                cost += _range_cost(flexion, HINGE_RANGE) + mismatch[signs[0] * signs[1]]
            costs[signs] = cost
        for part, sign in zip(parts, min(costs, key=costs.__getitem__), strict=True):
            if part.known and sign < 0:
                part.set_left(scale(part.left, -1))


def _range_cost(flexion_deg: Array, reach: RangeOfMotion) -> float:
    """The cost of angles outside a joint's range. Extension costs a little more than flexion."""
    middle, half = (reach.low_deg + reach.high_deg) / 2, (reach.high_deg - reach.low_deg) / 2
    off = (flexion_deg - middle + 180) % 360 - 180
    beyond = np.maximum(np.abs(off) - half, 0)
    extension = np.maximum(-middle - off, 0)
    return float(np.sqrt(beyond @ beyond / len(off)) / 5 + extension.sum() / len(off) / 30)


def _mismatch(parts: list[BodyPart], observations: Array) -> dict[int, float]:
    """How badly the segments agree, with the axes paired as they are (1) or opposed (-1).

    Both must feel the same acceleration at the joint, and the same sideways roll.
    """
    if any(part.orientation.gyr is None for part in parts):
        # Gravity alone cannot tell, but sensors are usually strapped on the same way round.
        alike = dot(parts[0].left, parts[1].left)
        return {1: -ALIKE_WEIGHT * alike, -1: ALIKE_WEIGHT * alike}
    flat = []
    for index, part in enumerate(parts):
        own = observations[:, index]
        x, y, z = part.left
        ahead = own[:, _UP] @ np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]])  # left × up
        flat.append(np.einsum("nkc,nc->nk", own, ahead) + 1j * (own @ part.left))
    near, far = flat
    columns = np.array([near[:, _PUSH], far[:, _PUSH], near[:, _LEAN], far[:, _LEAN]])
    gram = (columns @ columns.conj().T).real / len(observations)
    costs = {}
    for sign in (1, -1):
        weights = np.empty((len(_LEVERS), 4))
        weights[:, :2], weights[:, 2:] = (1, -sign), _LEVERS * (-1, -sign)
        push = ((weights @ gram) * weights).sum(axis=1).min()
        roll = near[:, _GYR].real - sign * far[:, _GYR].real
        costs[sign] = float(np.log(push + 0.01) + 0.5 * np.log(roll @ roll / len(roll) + 0.01))
    return costs
