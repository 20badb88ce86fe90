"""The kinds of feedback. The engine keeps time and state; a mode says what the tone is."""

from msgspec import Struct

from biofeedback.engine.host import Host
from biofeedback.engine.joint_watch import JointWatch
from biofeedback.engine.mode import Mode
from biofeedback.errors import InputError
from biofeedback.modes.balance.mode import Balance

BALANCE, GONIOMETER, EXERCISE = "balance", "goniometer", "exercise"


class Task(Struct, frozen=True):
    """What a run is for. `exercise` is a stored model; `angles` asks for joint angles as well."""

    mode: str = BALANCE
    exercise: bytes = b""
    angles: bool = False


def make_mode(task: Task, host: Host, joints: JointWatch) -> Mode:
    if task.mode == BALANCE:
        return Balance(host)
    # Imported here, since a balance run does without numpy in the engine's process.
    from biofeedback.modes.exercise.mode import Exercise, Goniometer

    if task.mode == GONIOMETER:
        return Goniometer(host, joints)
    if task.mode == EXERCISE:
        return Exercise(host, joints, task.exercise)
    raise InputError(f"This version has no mode {task.mode!r}. Update biofeedback.")
