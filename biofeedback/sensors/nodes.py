"""The nodes of a live run: their clocks and their health."""

import math
from collections import Counter
from collections.abc import Sequence

from msgspec import Struct

from biofeedback.sample import BODY_NODES, MAX_NODES, Sample
from biofeedback.sensors.clock import ArrivalClock, DeviceTimeline
from biofeedback.sensors.link_health import LinkHealth
from biofeedback.sensors.source import DeviceClock, Reading

_RATE_WINDOW_S = 2.0
_MEASURED_AT_ONCE = 2
_TIE_S = 2e-6  # exports round times to a microsecond


class NodeStatus(Struct, frozen=True):
    """loss and battery are shares from 0 to 1, or None where they are not known."""

    name: str
    rate_hz: float
    age_s: float
    loss: float | None
    battery: float | None
    jitter_s: float = 0.0  # SD of the delay from measurement to arrival
    burst_s: float = 0.0  # the usual time between deliveries


class _Node:
    def __init__(self, owner: object, now_s: float) -> None:
        self.owner = owner
        self.arrival_clock = ArrivalClock()
        self.clock: DeviceClock | None = None
        self.timeline: DeviceTimeline | None = None
        self.last_s = -math.inf
        self.arrived_s = self.counted_from_s = now_s
        self.count = -1
        self.rate_hz = 0.0
        self.health = LinkHealth()
        self.loss: float | None = None
        self.jitter_s = self.burst_s = 0.0


class Nodes:
    """A node belongs to the first source that sends it, so that two are never mixed."""

    def __init__(self) -> None:
        self.skipped: Counter[str] = Counter()
        self.batteries: dict[str, float] = {}
        self._nodes: dict[str, _Node] = {}

    def admit(self, name: str, owner: object, now_s: float) -> bool:
        node = self._nodes.get(name)
        if node is None:
            if len(self._nodes) >= MAX_NODES and name not in BODY_NODES:
                self.skipped[f"past the limit of {MAX_NODES} sensors"] += 1
                return False
            node = self._nodes[name] = _Node(owner, now_s)
        if node.owner is not owner:
            self.skipped[f"from a second {name} sensor"] += 1
            return False
        node.arrived_s = now_s
        node.count += 1
        return True

    def note(self, sample: Sample) -> None:
        """Count an admitted sample that came with its time."""
        self._nodes[sample.node].health.add(sample.time_s, sample.arrival_s, sample.time_s)

    def stamp(self, readings: list[Reading], now_s: float) -> list[Sample]:
        """Samples, oldest first, for admitted readings that arrived together."""
        # Readings of one shared clock stay together, in the order in which they were sent.
        groups: dict[DeviceTimeline | ArrivalClock, list[Reading]] = {}
        for reading in readings:
            groups.setdefault(self._clock_for(reading), []).append(reading)
        samples = []
        own_times_s: Sequence[float | None]
        for clock, group in groups.items():
            if isinstance(clock, DeviceTimeline):
                times_s, own_times_s = clock.stamp([r.device_s or 0.0 for r in group], now_s)
            else:
                times_s = clock.stamp(len(group), now_s, group[-1].period_s)
                own_times_s = [None] * len(group)
            for reading, time_s, own_time_s in zip(group, times_s, own_times_s, strict=True):
                node = self._nodes[reading.node]
                node.last_s = max(time_s, node.last_s + _TIE_S)
                node.health.period_s = reading.period_s
                node.health.add(node.last_s, now_s, own_time_s)
                samples.append(
                    Sample(reading.node, node.last_s, reading.acc, reading.gyr, reading.mag, now_s)
                )
        return sorted(samples, key=lambda sample: sample.time_s)

    def _clock_for(self, reading: Reading) -> DeviceTimeline | ArrivalClock:
        node, clock = self._nodes[reading.node], reading.clock
        if reading.device_s is None or not math.isfinite(reading.device_s):
            return node.arrival_clock
        shared = clock is not None and clock.shared
        if node.timeline is None or (clock is not node.clock and (shared or clock != node.clock)):
            peers = (
                other.timeline
                for other in self._nodes.values()
                if shared and other.clock is clock and other.owner is node.owner
            )
            node.timeline = next(peers, None) or DeviceTimeline(clock.wrap_s if clock else math.inf)
            node.clock, node.health = clock, LinkHealth()
        return node.timeline

    def statuses(self, now_s: float) -> list[NodeStatus]:
        # This runs under the loop's lock, so the slow part is done for a few nodes at a time.
        waiting = sorted(self._nodes.values(), key=lambda node: node.counted_from_s)
        for node in waiting[:_MEASURED_AT_ONCE]:
            span_s = now_s - node.counted_from_s
            if span_s >= (_RATE_WINDOW_S if node.rate_hz else _RATE_WINDOW_S / 4):
                node.rate_hz = node.count / span_s
                node.loss, node.jitter_s, node.burst_s = node.health.measure()
                node.count, node.counted_from_s = 0, now_s
        return [
            NodeStatus(
                name,
                node.rate_hz,
                now_s - node.arrived_s,
                node.loss,
                self.batteries.get(name),
                node.jitter_s,
                node.burst_s,
            )
            for name, node in self._nodes.items()
        ]
