"""The readings that the user captures, and the figures that are kept of them."""

from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

from biofeedback.engine.mode_info import Quantity
from biofeedback.motion.angle_names import label
from biofeedback.settings import JOINTS

STEADY_S = 1.0
STEADY_DEG = 3.0  # from the lowest to the highest in that time
# Only a reading further than this from the opening pose is one of flexion. Without the rule, a
# visit with a single reading would count it as both ends of the range.
FLEXED_DEG = 20.0
ANGLES = tuple(f"{joint}{side}_deg" for joint in JOINTS for side in ("", "_left", "_right"))


class Reading(NamedTuple):
    name: str
    degrees: float
    opening_deg: float

    @property
    def flexed(self) -> bool:
        return self.degrees - self.opening_deg > FLEXED_DEG

    @property
    def words(self) -> str:
        opening = f", with the opening pose at {self.opening_deg:g}°" * bool(self.opening_deg)
        return f"{label(self.name)} {self.degrees:z.0f}°{opening}"


def _key(name: str, flexed: bool) -> str:
    return f"{name.removesuffix('_deg')}_{'flexed' if flexed else 'straightest'}_deg"


def declared_figures() -> Iterator[Quantity]:
    for name in ANGLES:
        yield Quantity(_key(name, True), f"{label(name)}, most flexed", "°", "higher")
        # Straighter is not always better: a knee can go too far.
        yield Quantity(_key(name, False), f"{label(name)}, straightest", "°")


def figures(readings: Sequence[Reading]) -> dict[str, float]:
    """The furthest reading at each end of each joint's range."""
    ranked = sorted(readings, key=lambda each: each.degrees if each.flexed else -each.degrees)
    return {_key(each.name, each.flexed): each.degrees for each in ranked}


def steady_mean(degrees: Sequence[float]) -> float | None:
    """In whole degrees, as no more is known."""
    return float(round(fmean(degrees))) if max(degrees) - min(degrees) <= STEADY_DEG else None
