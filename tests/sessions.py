"""Recorded sessions with a known sway, made by the real engine and written in the real format."""

import math

from biofeedback.engine.entries import Change, Command, End, Header, Trial, TrialStatus
from biofeedback.engine.replay import replay
from biofeedback.modes.catalogue import new_engine
from biofeedback.notices import Action
from biofeedback.records import log
from biofeedback.sample import Sample
from biofeedback.settings import Settings, values_of
from tests.wearer import on_lower_back

RATE_HZ = 50


def circling(seconds, radius=lambda t: 0.1, centre=lambda t: 0.0, rate_hz=RATE_HZ):
    """A lean that circles at 0.5 Hz, so that its RMS is the radius (m/s²)."""
    for index in range(round(seconds * rate_hz)):
        t = index / rate_hz
        ap, ml = radius(t) * math.sin(math.pi * t), radius(t) * math.cos(math.pi * t)
        yield Sample("trunk", t, on_lower_back(centre(t) + ap, ml))


def write_session(path, samples, inputs=(), ended=True, **header):
    engine = new_engine(Settings())
    entries = list(replay(engine, sorted([*inputs, *samples], key=lambda entry: entry.time_s)))
    entries += [End(engine.now_s)] * ended
    usual = {"started_at": "2026-03-02T10:00:00+01:00", "sources": [], "simulated": False}
    opening = log.opening(Header(settings=values_of(Settings()), **usual | header))
    blocks = (log.block(entries[i : i + 5000]) for i in range(0, len(entries), 5000))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(opening + b"".join(blocks))
    return path


def write_comparison(path, trials, inputs=(), **header):
    """`trials` are (feedback, radius, status). Each takes 40 s: calibration, 20 s, and a rest."""
    inputs = list(inputs)
    for index, (heard, _, status) in enumerate(trials):
        t, trial = 40.0 * index, (index + 1, f"feedback {'on' if heard else 'off'}", heard)
        inputs += [
            Command(t, Action.RECALIBRATE),
            Change(t, {"sound_mode": "continuous" if heard else "off"}),
            Trial(t + 12, *trial, TrialStatus.STARTED),
        ]
        if status is not TrialStatus.STARTED:
            inputs += [Trial(t + 32, *trial, TrialStatus.DONE), Trial(t + 35, *trial, status)]
    samples = circling(40 * len(trials), lambda t: trials[int(t // 40)][1])
    ratios = [("feedback on", "feedback off")]
    return write_session(path, samples, inputs, protocol="Comparison", ratios=ratios, **header)
