"""Angles to planes, torsion, pitch, roll and yaw. All but tilt depend on the sensors' headings."""

import math

from biofeedback.motion.body.part import BodyPart
from biofeedback.motion.rotations import (
    UP,
    about,
    clamp,
    inverse,
    levelling,
    multiply,
    rotate,
    twist,
    wrap,
)
from biofeedback.sample import TRUNK, Quaternion, Vector


def lean(tilt: Vector) -> complex:
    """Radians from upright: the top forward as the real part, and to the right as the imaginary."""
    way = complex(-tilt[0], tilt[1])
    return way / abs(way) * math.atan2(abs(way), tilt[2]) if way else math.acos(clamp(tilt[2]))


class PlaneAngles:
    """Remembers the last angles, so that none jumps by a whole turn."""

    def __init__(self) -> None:
        self._leans: dict[str, complex] = {}
        self._turns: dict[str, float] = {}

    def angles(self, parts: dict[str, BodyPart], neighbours: dict[str, str]) -> dict[str, float]:
        turned = {node: _from_neutral(part) for node, part in parts.items()}
        radians: dict[str, float] = {}
        for node, rotation in turned.items():
            leaning = self._continue_lean(node, lean(parts[node].tilt()))
            radians[f"{node}_pitch"], radians[f"{node}_roll"] = leaning.real, leaning.imag
            radians[f"{node}_yaw"] = self._continue(f"{node}_yaw", twist(rotation))
            radians |= _to_planes(node, node, rotation)
            if TRUNK in turned and node != TRUNK:
                relative = multiply(inverse(turned[TRUNK]), rotation)
                radians |= _to_planes(f"{node}_trunk", node, relative)
            if neighbours.get(node) in turned:
                relative = multiply(inverse(turned[neighbours[node]]), rotation)
                radians[f"{node}_torsion"] = twist(relative)
        return {f"{name}_deg": math.degrees(angle) for name, angle in radians.items()}

    def _continue(self, name: str, angle: float) -> float:
        last = self._turns.get(name, angle)
        self._turns[name] = last + wrap(angle - last)
        return self._turns[name]

    def _continue_lean(self, node: str, leaning: complex) -> complex:
        if abs(leaning) > math.pi / 2:
            # Past upside down, the same tilt is reached the long way round.
            last = self._leans.get(node, leaning)
            other = leaning * (1 - math.tau / abs(leaning))
            leaning = min(leaning, other, key=lambda way: abs(way - last))
        self._leans[node] = leaning
        return leaning


def _from_neutral(part: BodyPart) -> Quaternion:
    """The segment's axes in the room's, whose x is where it faced in the neutral pose."""
    upright = levelling(part.long)
    x, y, _ = rotate(upright, part.forward)
    mounting = multiply(inverse(upright), about(UP, math.atan2(y, x)))
    facing = twist(multiply(part.neutral_quat, mounting))
    return multiply(about(UP, -facing), multiply(part.orientation.compass, mounting))


def _to_planes(prefix: str, node: str, rotation: Quaternion) -> dict[str, float]:
    """Positive where the segment points forward, left and up. Limbs point away from the trunk."""
    x, y, z = rotate(rotation, UP if node in (TRUNK, "pelvis") else (0.0, 0.0, -1.0))
    planes = {"sagittal": y, "coronal": x, "transverse": z}
    return {f"{prefix}_{plane}": math.asin(clamp(share)) for plane, share in planes.items()}
