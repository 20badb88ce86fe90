"""The console's key for each command. Notices and headlines name a command, never a key."""

from typing import NamedTuple

from biofeedback.notices import Action, Notice


class Key(NamedTuple):
    name: str
    label: str
    action: str


ACTION_KEYS = {
    Action.RECALIBRATE: Key("C", "Calibrate", "command('recalibrate')"),
    Action.RECENTRE: Key("R", "Centre", "command('recentre')"),
    Action.ZERO: Key("Z", "Zero", "command('zero')"),
    Action.CAPTURE: Key("Enter", "Capture", "command('capture')"),
    Action.CONFIRM: Key("K", "The wearer is all right", "command('confirm')"),
    Action.MARK: Key("E", "Mark", "mark"),
    Action.RESUME: Key("P", "Go on", "toggle_run('pause')"),
    Action.PAUSE: Key("P", "Pause", "toggle_run('pause')"),
}


def with_key(notice: Notice) -> str:
    return notice.words + (f" Press {ACTION_KEYS[notice.action].name}." if notice.action else "")
