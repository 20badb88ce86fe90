"""A leg that moves by a formula. Every sensor has x right, y up and z backward."""

import math
import random

from biofeedback.sample import GRAVITY, Sample

REST_S = 3.0


def raised(time_s, peak_deg, period_s=4.0):
    """Still at first, then smooth lifts with a second of rest between them."""
    phase = (time_s - REST_S) % (period_s + 1) / period_s
    return peak_deg * math.sin(math.pi * phase) ** 2 if time_s > REST_S and phase < 1 else 0.0


def segment(node, time_s, forward_deg, noise):
    """A hanging segment whose far end is swung forward by forward_deg(time_s)."""
    angle = math.radians(forward_deg(time_s))
    speed = math.radians(forward_deg(time_s + 5e-4) - forward_deg(time_s - 5e-4)) * 1000
    acc = 0.0, GRAVITY * math.cos(angle), -GRAVITY * math.sin(angle)
    return Sample(
        node,
        time_s,
        tuple(noise.gauss(value, 0.02) for value in acc),
        tuple(noise.gauss(value, 0.002) for value in (speed, 0.0, 0.0)),
    )


def lift(start_s, peak_deg, period_s=4.0):
    """One smooth lift, as a function of time."""
    return lambda t: peak_deg * math.sin(math.pi * min(max(t - start_s, 0) / period_s, 1)) ** 2


def ramp(start_s, end_deg, period_s=1.5):
    """A smooth move to another angle, as a function of time."""
    return lambda t: lift(start_s, end_deg, 2 * period_s)(min(t, start_s + period_s))


def still(_):
    return 0.0


def leg(seconds, trunk=still, thigh=still, calf=still, rate_hz=50):
    """Each segment's angle (degrees) is a function of time. A positive trunk leans backward."""
    noise = random.Random(0)
    for index in range(round(seconds * rate_hz)):
        for node, angle in (("trunk", trunk), ("thigh", thigh), ("calf", calf)):
            yield segment(node, index / rate_hz, angle, noise)


def knee_lifts(seconds, thigh_deg, trunk_deg=still, rate_hz=50):
    """The thigh rises while the calf hangs, so knee and hip both flex by thigh_deg."""
    return leg(seconds, trunk_deg, thigh_deg, rate_hz=rate_hz)


def write_nodes(path, samples):
    rows = {}
    for sample in samples:
        rows.setdefault(sample.time_s, {})[sample.node] = (*sample.acc, *sample.gyr)
    names = [f"{n}_{kind}_{axis}" for n in rows[0] for kind in ("acc", "gyr") for axis in "xyz"]
    lines = [",".join(f"{v:.5f}" for v in sum(row.values(), (t,))) for t, row in rows.items()]
    path.write_text("\n".join([",".join(["time_s", *names]), *lines]))
    return path
