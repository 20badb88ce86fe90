"""Leads the wearer through two leans, to find which way the trunk sensor faces."""

from collections.abc import Callable
from typing import NamedTuple

from biofeedback.errors import InputError
from biofeedback.motion.facing import FacingFinder, Step
from biofeedback.notices import Topic
from biofeedback.runtime.probe import Probe
from biofeedback.runtime.sources import PHONE, SourceSpec, parse_source
from biofeedback.sample import TRUNK
from biofeedback.workflows.equipment import sensor_warnings

_WORDS = {
    Step.STAND: ("Stand still", "Stand upright and still, with your eyes open."),
    Step.LEAN_FORWARD: ("Lean forward", "Bow forward a little, toward your toes, and hold it."),
    Step.COME_BACK: ("Stand upright", "Good. Come back to upright."),
    Step.LEAN_RIGHT: ("Lean right", "As a check, lean toward your own right hand, and hold it."),
}


class Prompt(NamedTuple):
    title: str
    text: str


class ForwardCheck:
    """Enter `probe`, then show `prompt` and `step` about 20 times a second until `forward` is set.

    With a phone among the sources, `serve` must start its server and return the connected sources.
    """

    def __init__(
        self, sources: list[str], serve: Callable[[list[SourceSpec]], list[SourceSpec]]
    ) -> None:
        specs = [parse_source(source) for source in sources]
        self.probe = Probe(serve(specs) if any(spec.kind == PHONE for spec in specs) else specs)
        self.forward: str | None = None
        self._finder, self._heard_s = FacingFinder(), -1.0

    def phone_joined(self) -> bool:
        return any(each.topic == Topic.PHONE_JOINED for each in self.probe.notices.all())

    def start_again(self) -> None:
        """Drops the samples so far, which would take a sensor in the hand for standing upright."""
        self.probe.take()
        self._finder, self._heard_s = FacingFinder(), self.probe.now_s

    def prompt(self) -> Prompt:
        if self.probe.now_s - self._heard_s >= 1.0:
            lines = ["Nothing comes from a trunk sensor yet.", *sensor_warnings(self.probe)]
            return Prompt("No signal", "\n".join(lines))
        title, text = _WORDS[self._finder.step]
        lean = f"\n\nLean: {self._finder.lean_deg:.0f}°" * (self._finder.step is not Step.STAND)
        return Prompt(title, text + lean)

    def step(self) -> None:
        """Raises InputError, with the remedy, when the check has failed."""
        for sample in self.probe.take():
            if sample.node == TRUNK:
                self._finder.update(sample.time_s, sample.acc)
                self._heard_s = self.probe.now_s
        self.forward = self._finder.forward
        if not self.forward and (self._finder.problem or self.probe.ended):
            raise InputError(self._finder.problem or "The source ended. Choose another one.")
