"""The console's key for each command. Notices and headlines name a command, never a key."""

from typing import NamedTuple

from biofeedback.notices import Action, Notice


class Key(NamedTuple):
    name: str
    label: str
    action: str


def _command(name: str, label: str, action: Action) -> tuple[Action, Key]:
    return action, Key(name, label, f"command('{action}')")


ACTION_KEYS = dict(
    [
        _command("C", "Calibrate", Action.RECALIBRATE),
        _command("R", "Centre", Action.RECENTRE),
        _command("Z", "Zero", Action.ZERO),
        _command("K", "The wearer is all right", Action.CONFIRM),
        (Action.MARK, Key("E", "Mark", "mark")),
        (Action.RESUME, Key("P", "Go on", "toggle_run('pause')")),
        (Action.PAUSE, Key("P", "Pause", "toggle_run('pause')")),
    ]
)


def with_key(notice: Notice) -> str:
    return notice.words + (f" Press {ACTION_KEYS[notice.action].name}." if notice.action else "")
