"""Whether an exercise, done as it was learned, would take a joint past a hard limit.

A model holds how far each segment tilts, but not which way. A joint therefore moves by at least the
difference of its two segments' tilts and at most their sum, in any direction that it has room for.
"""

from collections.abc import Mapping
from typing import NamedTuple

from biofeedback.modes.exercise.model import STATIONS, Model
from biofeedback.motion.angle_names import label
from biofeedback.motion.body.anatomy import HINGE_RANGE, HIP_RANGE, SHOULDER_RANGE, joint_segments
from biofeedback.sample import TRUNK
from biofeedback.settings import NO_ANGLE_LIMIT

_HUMAN_DEG = {"hip": HIP_RANGE, "shoulder": SHOULDER_RANGE}
_SLACK_DEG = 10.0  # some people reach further, and no zero is exact


class Conflict(NamedTuple):
    """testable: the warning is withdrawn after one correct repetition within the limit."""

    words: str
    certain: bool
    testable: bool


def conflicts(
    model: Model, limits: Mapping[str, tuple[float, float]], start_deg: Mapping[str, float]
) -> list[Conflict]:
    """`limits` are by joint. `start_deg` has the starting pose's angles, where they are not 0."""
    found = []
    for name, nodes in joint_segments(model.nodes).items():
        joint = name.partition("_")[0]
        # With no sensor on the limb, a bow still flexes the hip, but it moves no shoulder.
        moved = nodes.distal in model.nodes or (name == "hip_deg" and _only_the_torso(model))
        if joint not in limits or not moved:
            continue
        least, most = _movement_deg(model, *nodes)
        start, (low, high) = start_deg.get(name, 0.0), _HUMAN_DEG.get(joint, HINGE_RANGE)
        ways = [w for w in (1, -1) if low - _SLACK_DEG <= start + w * least <= high + _SLACK_DEG]
        for way in ways or [1]:
            limit = limits[joint][way > 0]
            nearest = start + way * least
            furthest = way * max(way * nearest, way * min(max(start + way * most, low), high))
            if way * (furthest - limit) < 0 or abs(limit) >= NO_ANGLE_LIMIT:
                continue
            certain = len(ways) < 2 and way * (nearest - limit) >= 0 and {*nodes} <= {*model.nodes}
            reached = nearest if certain else furthest
            words = (
                f"This exercise {'takes' if certain else 'may take'} the {label(name).lower()} to "
                f"about {reached:z.0f}°, past its hard limit of {limit:g}°."
            )
            # A limb that only goes backward reads as flexed, which proves nothing of a lower limit.
            found.append(Conflict(words, certain, testable=not certain and way > 0))
    return found


def _only_the_torso(model: Model) -> bool:
    return model.lead in (TRUNK, "pelvis") and not any(n.startswith("thigh") for n in model.nodes)


def _movement_deg(model: Model, inner: str, outer: str) -> tuple[float, float]:
    """The least and the most that the joint between two nodes can have moved."""
    pairs = list(zip(_tilts_deg(model, inner), _tilts_deg(model, outer), strict=True))
    least = max(max(a[0] - b[1], b[0] - a[1], 0.0) for a, b in pairs)
    return least, max(a[1] + b[1] for a, b in pairs)


def _tilts_deg(model: Model, node: str) -> list[tuple[float, float]]:
    """The lowest and highest tilt at each station, out and back. An unknown node stays still."""
    tilts = [(0.0, 0.0)] * 2 * STATIONS
    for corridor in model.corridors:
        if (corridor.node, corridor.kind) == (node, "tilt"):
            tilts = corridor.out + corridor.back
    if node != model.lead:
        return tilts
    led = [model.ranges_deg[2] * here / (STATIONS - 1) for here in range(STATIONS)] * 2
    if model.swivels:  # this flexes a joint only if the wearer lies on one side
        return [(0.0, high + turn) for (_, high), turn in zip(tilts, led, strict=True)]
    return [(tilt, tilt) for tilt in led]
