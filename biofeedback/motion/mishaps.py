"""Falls, and sensors that have come off, from the samples of all nodes."""

from collections import defaultdict

from biofeedback.motion.falls import FallDetector
from biofeedback.motion.wearing import Wear
from biofeedback.sample import BODY_NODES, LEGS, TRUNK, Sample

_BODY_NODES = frozenset(BODY_NODES)


class Mishaps:
    def __init__(self) -> None:
        self.wear: defaultdict[str, Wear] = defaultdict(Wear)
        self._falls: FallDetector | None = None
        self._falling_node = ""

    @property
    def fall_suspected(self) -> bool:
        return self._falls is not None and self._falls.suspected

    def add(self, sample: Sample, standing: bool = False) -> float | None:
        """The time of a fall, if this sample decides one.

        If the wearer is meant to be `standing`, a trunk sensor that rests is not worn.
        """
        node = sample.node
        if node not in _BODY_NODES:
            return None
        wear, trunk = self.wear[node], self.wear.get(TRUNK)
        if wear.add(sample) and wear.resting and standing:
            leg = node.startswith(LEGS) and trunk and wear.left_behind_by(trunk)
            if node == TRUNK or leg:
                wear.take_as_off()
        if node != (TRUNK if trunk else "pelvis"):
            return None
        if self._falls is None or node != self._falling_node:
            self._falls, self._falling_node = FallDetector(wear), node
        return self._falls.add(sample)
