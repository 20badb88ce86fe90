"""The wearer's posture. An angle is absent rather than stale. Results are reproducible."""

import math
from collections import deque
from collections.abc import Mapping

from msgspec import Struct

from biofeedback.motion.angle_names import label
from biofeedback.motion.body import joint
from biofeedback.motion.body.anatomy import CHAINS, ROOTS, Chain
from biofeedback.motion.body.limb import Limb
from biofeedback.motion.body.part import BodyPart
from biofeedback.motion.body.plane_angles import PlaneAngles, lean
from biofeedback.motion.calibration import AXES, MIN_FORWARD_TILT_DEG
from biofeedback.motion.rotations import about, levelling, multiply
from biofeedback.motion.vectors import angle_deg, cross, norm, unit
from biofeedback.sample import BODY_NODES, TRUNK, Quaternion, Sample, Vector

SILENT_S = 0.3
STILL_S = 0.5
REVIEW_S = 0.035
LATE_NEUTRAL_S = 2.0  # in a recording, a neutral pose later than this is applied from the start
MAX_QUEUE = 4096
STAND_STILL = "Stand still."


class Posture(Struct, frozen=True):
    """angles: degrees. pose: each segment's rotation from neutral; x forward, y left, z up."""

    angles: dict[str, float] = {}
    pose: dict[str, Quaternion] = {}
    ready: bool = False
    hint: str = ""


class Mounting(Struct, frozen=True):
    """How a sensor sits, in its own axes: up in the neutral pose, and the wearer's left."""

    period_s: float | None
    neutral: Vector
    left: Vector | None


class Body:
    """Learns how the sensors sit as the wearer moves.

    Given `mountings`, it starts from them, and keeps to them unless told to `learn`.
    """

    def __init__(
        self,
        forward_axis: str = "-z",
        mountings: Mapping[str, Mounting] | None = None,
        learn: bool = False,
    ) -> None:
        self._forward = AXES[forward_axis]
        self._queue: deque[Sample] = deque(maxlen=MAX_QUEUE)
        self._parts: dict[str, BodyPart] = {}
        self._chains: list[Chain] = []
        self._now_s = self._reviewed_s = -math.inf
        self._live: dict[str, BodyPart] = {}
        self._forget(mountings or {})
        self._learning = learn or not mountings

    def add(self, sample: Sample) -> None:
        self._queue.append(sample)

    def set_neutral(self) -> None:
        """Take the pose of the last `posture` as standing upright with the arms hanging."""
        self._start_from({node: unit(part.still_up) for node, part in self._live.items()})

    def still_pose(self) -> dict[str, float] | None:
        """Degrees from neutral of each placed node, as of the last `posture`. None unless still."""
        parts = self._live
        if not parts or any(part.still_s < STILL_S for part in parts.values()):
            return None
        return {n: angle_deg(p.still_up, p.neutral) for n, p in parts.items() if p.neutral}

    def set_forward(self, axis: str) -> None:
        """The neutral pose is kept, and the limbs' axes are learned again."""
        self._forward = AXES[axis]
        self._start_from({node: part.neutral for node, part in self._parts.items() if part.neutral})

    def posture(self, plane_angles: bool = False, now_s: float | None = None) -> Posture:
        """`plane_angles` adds each segment's angles to the planes, torsion, pitch, roll and yaw.

        Give `now_s`, on the samples' clock, so that it is noticed when every node is silent.
        """
        self._drain_queue()
        since_s = max(self._now_s, -math.inf if now_s is None else now_s) - SILENT_S
        live = self._live = {
            node: part
            for node, part in self._parts.items()
            if part.orientation.time_s >= since_s and node in BODY_NODES
        }
        for part in live.values():
            part.refresh()
        if self._learning and self._now_s - self._reviewed_s >= REVIEW_S:
            self._reviewed_s = self._now_s
            self._review(live)
        placed = {node: part for node, part in live.items() if part.neutral}
        angles, pose = self._measure(placed)
        if plane_angles:
            angles |= self._plane_angles.angles(placed, self._neighbours())
        ready = any(part.neutral for part in self._parts.values())
        return Posture(angles, pose, ready, self._hint(live, angles))

    def orientation(self, node: str) -> Quaternion | None:
        """Sensor to earth, z up, as of the last `posture`. None if the node is silent."""
        part = self._parts.get(node)
        if part is None or self._now_s - part.orientation.time_s > SILENT_S:
            return None
        return part.orientation.compass

    def mountings(self) -> dict[str, Mounting]:
        """The best fit to all movement so far. A node that was never still has its mean pose."""
        for chain in self._chains:
            self._fit(chain)
        return {
            node: Mounting(
                part.orientation.period_s,
                part.neutral or unit(part.mean_up),
                part.left if part.known else None,
            )
            for node, part in self._parts.items()
        }

    def cautions(self) -> list[str]:
        """What the sensors, as they are set up, cannot give."""
        placed = {node: part for node, part in self._parts.items() if part.neutral}
        cautions = [
            f"The {node} sensor's forward axis is nearly vertical. "
            "Name the one that points forward with --set forward=AXIS."
            for node in ROOTS
            if node in placed and not placed[node].known
        ]
        if any(part.orientation.gyr is None for part in placed.values()):
            cautions.append(
                "Without a gyroscope, angles hold only for slow movement in a vertical plane."
            )
        return cautions

    def _start_from(self, neutrals: dict[str, Vector]) -> None:
        """Any other node is placed at its next still moment."""
        self._forget({})
        self._learning = True
        for node, neutral in neutrals.items():
            self._place(node, neutral)

    def _forget(self, given: Mapping[str, Mounting]) -> None:
        self._given = given
        self._limbs = {chain.near: Limb(chain.hinge_kind.bend) for chain in CHAINS}
        self._joints = {chain.ball: joint.Joint(chain.ball_kind) for chain in CHAINS}
        self._joints |= {chain.hinge: joint.Joint(chain.hinge_kind) for chain in CHAINS}
        self._plane_angles = PlaneAngles()
        for part in self._parts.values():
            part.set_neutral(None)

    def _drain_queue(self) -> None:
        queue, parts = self._queue, self._parts
        while queue:
            sample = queue.popleft()
            if part := parts.get(sample.node):
                part.add(sample)
            else:
                self._join(sample)
            if sample.time_s > self._now_s:
                self._now_s = sample.time_s

    def _join(self, sample: Sample) -> None:
        given = self._given.get(sample.node)
        part = self._parts[sample.node] = BodyPart(given.period_s if given else None)
        part.add(sample)
        self._chains = [c for c in CHAINS if c.near in self._parts or c.far in self._parts]
        if given and sample.node in BODY_NODES:
            self._place(sample.node, given.neutral)
            if given.left:
                part.set_left(given.left)

    def _place(self, node: str, neutral: Vector) -> None:
        place(self._parts[node], node, neutral, self._forward)

    def _review(self, live: dict[str, BodyPart]) -> None:
        stepped = {node for node, part in live.items() if part.review()}
        if all(part.still_s >= STILL_S for part in live.values()):
            for node, part in live.items():
                if part.neutral is None:
                    self._place(node, unit(part.still_up))
        for chain in self._chains:
            if chain.near in stepped or chain.far in stepped:
                near, far = self._members(chain, live)
                root = _root(chain, live)
                swing = -lean(root.tilt()).real if root and root.known else 0.0
                if near and near is self._members(chain, self._parts)[0]:
                    self._limbs[chain.near].remember(near, far, swing)
        # To keep each call short, only one limb is fitted, and less often as its data grows.
        if due := [chain for chain in self._chains if self._limbs[chain.near].due]:
            self._fit(max(due, key=lambda chain: self._limbs[chain.near].waiting))

    def _members(
        self, chain: Chain, parts: dict[str, BodyPart]
    ) -> tuple[BodyPart | None, BodyPart | None]:
        """The chain's placed segments, from the trunk outwards."""
        found = [parts[n] for n in (chain.near, chain.far) if n in parts and parts[n].neutral]
        return found[0] if found else None, found[1] if found[1:] else None

    def _fit(self, chain: Chain) -> None:
        near, far = self._members(chain, self._parts)
        if near:
            self._limbs[chain.near].fit(near, far)

    def _measure(
        self, parts: dict[str, BodyPart]
    ) -> tuple[dict[str, float], dict[str, Quaternion]]:
        angles = {}
        pose = {node: levelling(part.tilt()) for node, part in parts.items()}
        for node in ROOTS:
            if node in parts and parts[node].known:
                leaning = lean(parts[node].tilt())
                angles[f"{node}_forward_deg"] = math.degrees(leaning.real)
                angles[f"{node}_right_deg"] = math.degrees(leaning.imag)
        for chain in self._chains:
            if near := parts.get(chain.near):
                if root := _root(chain, parts):
                    angles[chain.ball] = math.degrees(self._joints[chain.ball].flexion(root, near))
                if far := parts.get(chain.far):
                    flexion = self._joints[chain.hinge].flexion(near, far)
                    angles[chain.hinge] = math.degrees(flexion)
                    bent = about((0.0, 1.0, 0.0), -chain.hinge_kind.bend * flexion)
                    pose[chain.far] = multiply(pose[chain.near], bent)
        return angles, pose

    def _neighbours(self) -> dict[str, str]:
        """For each node, the next one towards the trunk."""
        inward = {"pelvis": TRUNK}
        for chain in self._chains:
            inward[chain.near] = next((n for n in chain.roots if n in self._parts), TRUNK)
            inward[chain.far] = chain.near
        return inward

    def _hint(self, live: dict[str, BodyPart], angles: dict[str, float]) -> str:
        if any(part.neutral is None for part in live.values()):
            return STAND_STILL
        hints = self.cautions()
        for chain in self._chains:
            for name, node in ((chain.hinge, chain.far), (chain.ball, chain.near)):
                if name in angles and not live[node].known:
                    return " ".join([f"Bend the {label(name).lower()} a few times.", *hints])
        return " ".join(hints)


def place(part: BodyPart, node: str, neutral: Vector, forward: Vector) -> None:
    """The trunk's and the pelvis's axes follow from `forward`. A limb's have to be learned."""
    part.set_neutral(neutral)
    left = cross(neutral, forward)
    if node in ROOTS and norm(left) > math.sin(math.radians(MIN_FORWARD_TILT_DEG)):
        part.set_left(unit(left))


def _root(chain: Chain, parts: dict[str, BodyPart]) -> BodyPart | None:
    return next((parts[n] for n in chain.roots if n in parts and parts[n].neutral), None)
