"""Recordings made from closed forms, for tests that need a known answer."""

import math
import random
from functools import cached_property

from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import Signalled, Update
from biofeedback.modes.catalogue import load_mode, new_engine
from biofeedback.sample import GRAVITY, Sample
from biofeedback.settings import Settings
from tests.listener import sound_of, tunes_in

SWAY_SD = 0.05


def on_lower_back(ap, ml):
    """What a sensor with x right, y up and z backward reads when it leans by ap, ml (m/s²)."""
    return (-ml, math.sqrt(GRAVITY**2 - ap**2 - ml**2), ap)


def standing(seconds, lean=lambda t: (0.0, 0.0), rate_hz=100, sway_until_s=10.0):
    """Sway with an SD of SWAY_SD on both axes at first, then lean(t)."""
    noise = random.Random(0)
    for index in range(round(seconds * rate_hz) + 1):
        t = index / rate_hz
        if t <= sway_until_s:
            ap, ml = (SWAY_SD * math.sqrt(2) * math.sin(math.tau * hz * t) for hz in (0.3, 0.5))
        else:
            ap, ml = lean(t)
        yield Sample("trunk", t, tuple(a + noise.gauss(0, 0.002) for a in on_lower_back(ap, ml)))


def write_csv(path, samples):
    rows = (",".join(f"{v:.6f}" for v in (s.time_s, *s.acc)) for s in samples)
    path.write_text("time_s,trunk_acc_x,trunk_acc_y,trunk_acc_z\n" + "\n".join(rows) + "\n")
    return path


def with_orders(samples, *orders):
    return sorted([*samples, *orders], key=lambda entry: entry.time_s)


def worn(seconds, acc=lambda t, acc: acc, node="trunk", rate_hz=100, gyroscope=True, still=()):
    """A sensor that sways as a person does, but lies still between the two times of `still`.

    acc(t, acc) may replace what it reads. Its noise is that of a cheap sensor.
    """
    noise = random.Random(node)
    for index in range(round(seconds * rate_hz) + 1):
        t = index / rate_hz
        size = 0 if still and still[0] <= t < still[1] else SWAY_SD * math.sqrt(2)
        ap, ml = (size * math.sin(math.tau * hz * t) for hz in (0.3, 0.5))
        pitch, roll = (
            size / GRAVITY * math.tau * hz * math.cos(math.tau * hz * t) for hz in (0.3, 0.5)
        )
        yield Sample(
            node,
            t,
            tuple(noise.gauss(value, 0.012) for value in acc(t, on_lower_back(ap, ml))),
            tuple(noise.gauss(value, 0.002) for value in (-pitch, 0, -roll)) if gyroscope else None,
        )


def tipped(acc, degrees):
    """The reading of a sensor that has tipped forward."""
    sin, cos = math.sin(math.radians(degrees)), math.cos(math.radians(degrees))
    return acc[0], acc[1] * cos - acc[2] * sin, acc[1] * sin + acc[2] * cos


def plunging(at_s, seconds, weight, impact_g=4.0, ends_deg=0.0):
    """For `worn`: weighs this share for some seconds, hits for 80 ms, and ends tipped over."""

    def reading(t, acc):
        since_s = t - at_s
        factor = 1 if since_s < 0 else weight if since_s < seconds else impact_g
        factor = 1 if since_s >= seconds + 0.08 else factor
        return tipped(tuple(factor * a for a in acc), ends_deg * min(1, max(0, since_s / seconds)))

    return reading


class Played:
    """Everything that the engine gives for some inputs."""

    def __init__(self, inputs, end_s=0.0, task=None, **settings):
        self.updates, self.cues, self.events = [], [], []
        # A lean from a formula is often held stiller than any person could hold it.
        settings = {"wear_check": False} | settings
        defaults = load_mode(task.mode).info.default_settings() if task else Settings()
        self.engine = new_engine(defaults.changed(settings), task)
        self.engine.on_output = self._keep
        for entry in inputs:
            self.engine.feed(entry)
        self.engine.finish(max(end_s, self.engine.now_s))
        assert self.events.pop().signal is Signal.FINISHED

    def _keep(self, output):
        if isinstance(output, Update):
            self.updates.append(output)
            self.cues.append(self.engine.cue)
        else:
            self.events.append(output)

    def at(self, time_s):
        return [update for update in self.updates if update.time_s <= time_s + 1e-9][-1]

    def first(self, state, after_s=0.0):
        return next(u.time_s for u in self.updates if u.state == state and u.time_s >= after_s)

    def states(self, start_s, end_s=math.inf):
        return {u.state for u in self.updates if start_s <= u.time_s < end_s}

    def notices(self, words):
        return [event for event in self.events if words in getattr(event, "words", "")]

    @cached_property
    def sound(self):
        cues = [(update.time_s, cue) for update, cue in zip(self.updates, self.cues, strict=True)]
        return sound_of(cues, self.engine.now_s)

    @property
    def tunes(self):
        return tunes_in(self.sound)

    @property
    def said(self):
        return " ".join(getattr(event, "words", "") for event in self.events)

    @property
    def signals(self):
        return [event.signal for event in self.events if isinstance(event, Signalled)]
