"""A run's state in a few words, for every screen. Colour is never the only sign."""

import math
from enum import StrEnum
from typing import NamedTuple

from biofeedback.engine.entries import State, Zone
from biofeedback.engine.hard_limits import Nearness
from biofeedback.modes.catalogue import BALANCE
from biofeedback.motion.angle_names import label
from biofeedback.motion.stance import Activity
from biofeedback.runtime.conductor import Phase, Progress
from biofeedback.runtime.snapshot import Snapshot


class Mood(StrEnum):
    NEUTRAL = "neutral"
    GOOD = "good"
    CAUTION = "caution"
    BAD = "bad"


class Headline(NamedTuple):
    words: str
    detail: str
    mood: Mood


LEVEL_MOODS = (Mood.GOOD, Mood.CAUTION, Mood.BAD)
NO_SOUND = Headline("NO SOUND", "The audio output has stopped", Mood.BAD)


def headline(snapshot: Snapshot) -> Headline:
    update = snapshot.update
    if snapshot.fallen:
        return Headline("FALL", "A fall: check the wearer. Press K if they are all right", Mood.BAD)
    if snapshot.unworn:
        return Headline("NOT WORN", "Nobody is wearing the sensor: put it on", Mood.BAD)
    if update.state is State.SIGNAL_LOST:
        return Headline("NO SIGNAL", "Signal lost: open your eyes", Mood.BAD)
    if near := max(snapshot.angles, key=lambda angle: angle.nearness, default=None):
        if near.nearness is Nearness.PAST:
            return Headline("HARD LIMIT", f"{label(near.name)} is past its hard limit", Mood.BAD)
        if near.nearness is Nearness.NEAR:
            return Headline(
                "NO FURTHER", f"{label(near.name)} is near its hard limit", Mood.CAUTION
            )
    return _of_activity(snapshot)


def _of_activity(snapshot: Snapshot) -> Headline:
    update, progress = snapshot.update, snapshot.progress
    if progress and progress.phase is not Phase.CALIBRATING:
        return _of_trial(snapshot, progress)
    if snapshot.mode != BALANCE and not snapshot.paused:
        return _of_limbs(snapshot)
    if update.state is State.CALIBRATING:
        if snapshot.calibration_left_s is None:
            return Headline("WAITING", "Waiting to calibrate: stand still", Mood.CAUTION)
        left = math.ceil(snapshot.calibration_left_s)
        return Headline(
            f"CALIBRATING {left}", f"Calibrating, {left} s left: stand quietly", Mood.NEUTRAL
        )
    return _of_pause(snapshot) if update.state is State.PAUSED else _of_lean(snapshot)


def _of_pause(snapshot: Snapshot) -> Headline:
    if snapshot.paused:
        return Headline("PAUSED", "Paused: press P to go on", Mood.CAUTION)
    if snapshot.activity is Activity.STANDING:  # a fall is being decided
        return Headline("PAUSED", "Paused after a jolt: open your eyes", Mood.CAUTION)
    return Headline(str(snapshot.activity), f"Paused while {snapshot.activity}", Mood.CAUTION)


def _of_lean(snapshot: Snapshot) -> Headline:
    direction = snapshot.direction
    if snapshot.zone is Zone.TARGET:
        return Headline("IN TARGET", "Feedback: in target", Mood.GOOD)
    # "Leaning", since a bare direction could be read as an order to go that way.
    if snapshot.zone is Zone.LIMIT:
        return Headline(f"TOO FAR {direction}", f"Feedback: past the limit, {direction}", Mood.BAD)
    return Headline(f"LEANING {direction}", f"Feedback: leaning {direction}", Mood.CAUTION)


def _of_trial(snapshot: Snapshot, progress: Progress) -> Headline:
    left = math.ceil(progress.left_s)
    if progress.phase is Phase.OVER:
        return Headline("FINISHED", "All trials are over: press Q for the results", Mood.GOOD)
    if progress.phase is Phase.REST:
        words = f"REST {left}" if left else "READY"
        return Headline(words, "Open your eyes. Press Enter to start the trial", Mood.NEUTRAL)
    if snapshot.update.state is State.PAUSED:
        return Headline(str(snapshot.activity), f"Not standing: {left} s left", Mood.CAUTION)
    return Headline(f"HOLD {left}", f"Trial under way: {left} s left", Mood.NEUTRAL)


def _of_limbs(snapshot: Snapshot) -> Headline:
    exercise = snapshot.exercise
    if snapshot.update.state is State.CALIBRATING:
        pose = "in the starting position" if exercise else "upright, with the arms hanging"
        return Headline("KEEP STILL", f"Keep still {pose}", Mood.NEUTRAL)
    if exercise and exercise.level:
        words = "WELL OFF PATH" if exercise.level > 1 else "OFF PATH"
        return Headline(words, f"Off the path: {exercise.fault}", LEVEL_MOODS[exercise.level])
    if exercise:
        return Headline(f"{exercise.count} DONE", f"On the path: {exercise.phase}", Mood.GOOD)
    measured = (angle for angle in snapshot.angles if angle.value is not None)
    if first := next(measured, None):
        name = label(first.name)
        return Headline(
            f"{name[:13]} {round(first.value or 0)}", f"{name}, in degrees", Mood.NEUTRAL
        )
    return Headline("NO ANGLE", "An angle needs a sensor on each side of a joint", Mood.CAUTION)
