"""The one type that every source produces."""

from enum import StrEnum

from msgspec import Struct

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # w, x, y, z

GRAVITY = 9.80665
TRUNK = "trunk"
LEGS = ("thigh", "calf")
LIMBS = (*LEGS, "upper_arm", "forearm")
BODY_NODES = (
    TRUNK,
    "pelvis",
    *(limb + side for limb in LIMBS for side in ("", "_left", "_right")),
)
MAX_NODES = 12
# Far above any unit in use (raw counts, mg), and far below where squares overflow.
MAX_MAGNITUDE = 1e6


class Sample(Struct, frozen=True, array_like=True, tag=0, gc=False):
    """One measurement of one node, in the sensor's own axes.

    time_s: when it was measured. acc: m/s², gravity included. gyr: rad/s. mag: µT.
    arrived_s: when it reached the program, if that is later than time_s.
    """

    node: str
    time_s: float
    acc: Vector
    gyr: Vector | None = None
    mag: Vector | None = None
    arrived_s: float | None = None

    @property
    def arrival_s(self) -> float:
        return self.time_s if self.arrived_s is None else self.arrived_s


class VitalKind(StrEnum):
    HEART_RATE = "heart_rate"
    PULSE = "pulse"  # from an oximeter
    SPO2 = "spo2"


def plausible(vector: Vector) -> bool:
    """False for NaN, infinity and absurd sizes."""
    return abs(vector[0]) + abs(vector[1]) + abs(vector[2]) < MAX_MAGNITUDE
