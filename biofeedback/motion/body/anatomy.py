"""Which segments meet at each joint, and how far it bends. It needs no numpy."""

from collections.abc import Collection
from typing import NamedTuple

from biofeedback.sample import TRUNK


class RangeOfMotion(NamedTuple):
    """The flexion that people reach."""

    low_deg: float
    high_deg: float


ROOTS = (TRUNK, "pelvis")
HINGE_RANGE = RangeOfMotion(-10.0, 155.0)
HIP_RANGE = RangeOfMotion(-25.0, 135.0)
SHOULDER_RANGE = RangeOfMotion(-50.0, 200.0)


class Kind(NamedTuple):
    """bend: 1 if flexion takes the far end forward, else -1.

    any_plane: whether lifting the far segment sideways counts as flexion too.
    lowest_deg: no joint extends further, so the mounting must be wrong.
    """

    bend: int
    any_plane: bool
    lowest_deg: float


KNEE = Kind(-1, False, -45.0)
HIP = Kind(1, False, -45.0)
ELBOW = Kind(1, True, -45.0)  # the forearm's sensor turns with the palm
SHOULDER = Kind(1, True, -90.0)


class Chain(NamedTuple):
    roots: tuple[str, str]  # in order of preference
    near: str
    far: str
    ball: str
    hinge: str
    ball_kind: Kind
    hinge_kind: Kind


CHAINS = [
    Chain(roots, near + side, far + side, f"{ball}{side}_deg", f"{hinge}{side}_deg", *kinds)
    for roots, near, far, ball, hinge, kinds in (
        (("pelvis", TRUNK), "thigh", "calf", "hip", "knee", (HIP, KNEE)),
        (ROOTS, "upper_arm", "forearm", "shoulder", "elbow", (SHOULDER, ELBOW)),
    )
    for side in ("", "_left", "_right")
]


class JointNodes(NamedTuple):
    proximal: str
    distal: str


def joint_segments(nodes: Collection[str]) -> dict[str, JointNodes]:
    """The two nodes of each joint angle. `nodes` decides between pelvis and trunk."""
    segments = {}
    for chain in CHAINS:
        root = next((n for n in chain.roots if n in nodes), TRUNK)
        segments[chain.ball] = JointNodes(root, chain.near)
        segments[chain.hinge] = JointNodes(chain.near, chain.far)
    return segments
