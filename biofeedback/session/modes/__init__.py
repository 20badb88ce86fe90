"""The kinds of feedback. The engine keeps time and state; a mode says what the tone is."""

from msgspec import Struct

from biofeedback.errors import InputError
from biofeedback.session.host import Host
from biofeedback.session.joints import JointWatch
from biofeedback.session.modes.balance import Balance
from biofeedback.session.modes.mode import Mode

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
    from biofeedback.session.modes.limbs import Exercise, Goniometer

    if task.mode == GONIOMETER:
        return Goniometer(host, joints)
    if task.mode == EXERCISE:
        return Exercise(host, joints, task.exercise)
    raise InputError(f"This version has no mode {task.mode!r}. Update biofeedback.")
