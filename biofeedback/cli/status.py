"""Plain status lines for a live run."""

import os
import sys
import threading
import time
from contextlib import suppress

import click

from biofeedback.cli.common import say
from biofeedback.engine.entries import Action, Notice, State
from biofeedback.engine.joint_watch import MAIN_ANGLES
from biofeedback.modes.catalogue import BALANCE
from biofeedback.motion.angle_names import label
from biofeedback.motion.calibration import lean_deg
from biofeedback.runtime.conductor import Phase
from biofeedback.runtime.headline import headline
from biofeedback.runtime.live import LiveRun
from biofeedback.runtime.snapshot import Snapshot, clock_text
from biofeedback.web.invitation import Invitation, qr_rows

_LINE_EVERY_S = 2.0
_POLL_S = 0.1


def invite(invitation: Invitation) -> None:
    if invitation.phone_url:
        say("Scan this with the phone's camera, tap Start, and put the phone in your belt.")
        for row in qr_rows(invitation.phone_url):
            say(click.style(row, fg=231, bg=16))  # pure white on black, whatever the theme
        say(f"Phone page: {invitation.phone_url}")
    say(f"Live view: {invitation.view_url}")
    say(invitation.reach)
    say(invitation.certificate_advice)


def follow(live: LiveRun, stop: threading.Event) -> None:
    """Print until the run is over or `stop` is set."""
    audio = live.audio.status if live.audio else None
    where = f"Sound on {audio.device.label!r}" if audio else "No sound"
    limit = f" or wait {live.plan.duration_s:g} s" if live.plan.duration_s else ""
    first = "Waiting for a phone" if live.phones.waiting else "Stand quietly to calibrate"
    say(f"{where}. {first}. To end, press Ctrl-C{limit}.")
    state, due_s, no_sound, position = None, 0.0, False, 0
    asking: threading.Thread | None = None
    while not stop.is_set() and not live.over.is_set():
        time.sleep(_POLL_S)
        for notice in say_notices(live):
            no_sound = notice.warning if notice.topic == "audio" else no_sound
            if notice.topic == "fall" and notice.warning and not (asking and asking.is_alive()):
                asking = threading.Thread(target=_ask_for_confirmation, args=(live,), daemon=True)
                asking.start()
        snapshot = live.snapshot
        if live.phones.waiting:
            continue
        if snapshot and (snapshot.update.state is not state or snapshot.time_s >= due_s):
            state, due_s = snapshot.update.state, snapshot.time_s + _LINE_EVERY_S
            vitals = "".join(f"  {vital.now_text()}" for vital in snapshot.vitals)
            if (progress := snapshot.progress) and progress.position != position:
                position, trial = progress.position, progress.condition
                say(f"Trial {position} of {progress.total}, {trial.name}. {trial.instruction}")
            mark = "[simulation] " * snapshot.simulated + "[NO SOUND] " * no_sound
            say(f"{clock_text(snapshot.time_s):>6}  {mark}{_describe(snapshot)}{vitals}")


def _ask_for_confirmation(live: LiveRun) -> None:
    say("If the wearer is all right, type ok and press Enter. Otherwise end the run with Ctrl-C.")
    # A word, so that an Enter which was pressed earlier confirms nothing.
    with suppress(OSError, ValueError, AttributeError):
        while typed := os.read(sys.stdin.fileno(), 256):
            if b"ok" in typed.lower().split():
                live.command(Action.CONFIRM)
                return


def say_notices(live: LiveRun) -> list[Notice]:
    notices = live.take_notices()
    for notice in notices:
        say(f"{clock_text(notice.time_s):>6}  {'Warning: ' * notice.warning}{notice.text}")
    return notices


def _describe(snapshot: Snapshot) -> str:
    update = snapshot.update
    if snapshot.fallen:
        return "FALL: no tone until someone confirms"
    if update.state is State.SIGNAL_LOST:
        return "signal lost"
    if (progress := snapshot.progress) and progress.phase is not Phase.CALIBRATING:
        doing = "trial" if progress.phase is Phase.TRIAL else "rest"
        return f"{doing}, {progress.left_s:.0f} s left"
    if snapshot.mode != BALANCE:
        joints = (a for a in snapshot.angles if a.value is not None and a.name in MAIN_ANGLES)
        angles = "".join(f"  {label(angle.name)} {round(angle.value or 0)}°" for angle in joints)
        hint = "" if snapshot.exercise else snapshot.hint
        return headline(snapshot).detail + "." + angles + f"  {hint}".rstrip()
    if update.state is State.PAUSED:
        return "paused" if snapshot.paused else f"paused: {snapshot.activity}"
    if update.state is State.CALIBRATING:
        left_s = snapshot.calibration_left_s
        return "waiting to calibrate" if left_s is None else f"calibrating, {left_s:.0f} s left"
    share = snapshot.in_target_share
    return (
        f"feedback: {update.zone:7}  forward {lean_deg(update.ap):+.1f}°  "
        f"right {lean_deg(update.ml):+.1f}°  {update.freq_hz:4.0f} Hz  "
        f"{'--' if share is None else f'{share:.0%}'} in target"
    )
