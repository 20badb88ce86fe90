"""Statues: keep as still as you can. Try it with `biofeedback demo --mode own_mode.py`."""

import math

import biofeedback as bf

SMOOTHING_S, MEMORY_S, HOLD_S = 0.1, 1.0, 3.0


class Statues(bf.Mode):
    info = bf.ModeInfo(
        name="statues",
        title="Statues",
        nodes=("trunk",),
        settings=(bf.Setting("allowed", "Allowed", 0.05, "m/s²", 0.01, 1.0, step=0.01),),
        channels=(bf.Quantity("movement", "Movement", "m/s²"),),
        events=(bf.Quantity("hold", "Held still"),),
        figures=(bf.Quantity("holds", "Holds of 3 s", better="higher"),),
    )
    holds = 0  # not set in start, so that calibrating again keeps the count

    def start(self) -> None:
        self.quick = self.slow = [0.0, 0.0, 0.0]
        self.first_s: float | None = None
        self.last_s = self.moved_s = self.movement = 0.0

    @property
    def ready(self) -> bool:
        return self.first_s is not None and self.last_s - self.first_s > MEMORY_S

    def take(self, sample: bf.Sample) -> None:
        if sample.node != "trunk":
            return
        if self.first_s is None:
            self.first_s = self.last_s = self.moved_s = sample.time_s
            self.quick = self.slow = list(sample.acc)
        step_s, self.last_s = sample.time_s - self.last_s, sample.time_s
        self.quick = follow(self.quick, sample.acc, step_s / SMOOTHING_S)
        self.slow = follow(self.slow, sample.acc, step_s / MEMORY_S)
        self.movement = math.dist(self.quick, self.slow)
        if self.movement > self.run.settings["allowed"]:
            self.moved_s = sample.time_s
        elif sample.time_s - self.moved_s >= HOLD_S:
            self.holds, self.moved_s = self.holds + 1, sample.time_s
            self.run.report("hold")
            self.run.signal(bf.Signal.COUNTED)

    def feedback(self) -> bf.Feedback:
        excess = max(0.0, self.movement / self.run.settings["allowed"] - 1)
        tone = bf.lean_tone(excess / 3, 0.0, self.run.settings)
        zone = bf.Zone.OUTSIDE if excess else bf.Zone.TARGET
        return bf.Feedback(tone=tone, zone=zone, values={"movement": self.movement})

    def view(self) -> bf.View:
        held = (self.last_s - self.moved_s) / HOLD_S
        headline = bf.Headline("HOLD", "Keep still", bf.Mood.GOOD if held else bf.Mood.CAUTION)
        return bf.View(headline, (bf.Bar("Held", held), bf.Count("holds", self.holds)))

    def summary(self) -> dict[str, float]:
        return {"holds": self.holds}


def follow(old: list[float], new: tuple[float, ...], share: float) -> list[float]:
    return [a + (b - a) * min(1.0, share) for a, b in zip(old, new, strict=True)]
