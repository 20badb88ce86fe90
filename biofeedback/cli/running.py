"""Takes a live run from the flags to its summary."""

import signal
import threading
from contextlib import suppress
from typing import TYPE_CHECKING

import click
from msgspec.structs import replace

from biofeedback.cli.common import on_a_terminal, quoted, say, say_skipped
from biofeedback.cli.report import report
from biofeedback.cli.status import follow, invite, say_notices
from biofeedback.processes import on_termination
from biofeedback.records.setup import load_setup
from biofeedback.runtime.live import LiveRun
from biofeedback.runtime.snapshot import Plan
from biofeedback.workflows.planning import Request, near_patients, patient_label
from biofeedback.workflows.running import conclude, started

if TYPE_CHECKING:
    from biofeedback.web.service import Service


class _Stop(threading.Event):
    """Set by Ctrl-C and its kin. It ends the sound even while the terminal is stalled."""

    def __init__(self, connecting: bool = False) -> None:
        super().__init__()
        self.live: LiveRun | None = None
        self._connecting = connecting
        on_termination(self._ask)
        signal.signal(signal.SIGINT, lambda *_: self._ask())

    def _ask(self) -> None:
        self.set()
        if self.live:
            self.live.stop()
        elif self._connecting:
            self._connecting = False
            raise SystemExit(0)  # looking for a sensor can take many seconds


def welcome() -> None:
    from biofeedback.console.welcome import Welcome

    wish = Welcome(load_setup(), _Stop()).show()
    while isinstance(wish, Request):
        interrupted = start(wish)
        wish = Welcome(load_setup(), _Stop()).show() if wish.activity and not interrupted else None
    if wish:
        context = click.get_current_context()
        context.invoke(
            report, recording=wish.session_id, patient=wish.patient_id, show=True, overrides={}
        )


def _meant_patient(id: str) -> str:
    """A slip would file the run under a stranger, and without the patient's hard limits."""
    if not (near := near_patients(id)):
        return id
    say(f"There is no patient {id!r}. Whom did you mean?")
    for number, words in enumerate([*(each.title for each in near), f"{id}, a new patient"], 1):
        say(f"  {number}  {words}")
    number = click.prompt("Number", type=click.IntRange(1, len(near) + 1), err=True)
    return str([*(each.id for each in near), id][number - 1])


def start(request: Request) -> bool:
    """True if it was ended from outside, as by Ctrl-C."""
    if request.patient and on_a_terminal():
        request = replace(request, patient=_meant_patient(request.patient))
    console, stop = on_a_terminal() and not request.headless, _Stop(connecting=True)
    invitation = None

    def serve(plan: Plan) -> "Service":
        from biofeedback.web.service import Service

        nonlocal invitation
        service = Service(
            plan.sources,
            request.listen,
            request.cert,
            request.key,
            patient_label(request),
            plan.sound_on_phone,
        )
        invitation = service.invitation
        return service

    with started(request, console, serve, say) as live:
        stop.live = live
        if console:
            # Only now: the sound need not wait for this import.
            from biofeedback.console.watching import Watching

            Watching(live, stop, invitation).show()
        else:
            if invitation:
                invite(invitation)
            follow(live, stop)
    say_notices(live)
    _sum_up(live, request)
    return stop.is_set()


def _sum_up(live: LiveRun, request: Request) -> None:
    conclusion = conclude(live)
    say_skipped(live.result().last.skipped)
    for message in conclusion.messages:
        say(message)
    if (patient := live.plan.patient) and (request.overrides or request.preset or request.baseline):
        say(
            "The settings chosen at the start held for this run only. To keep them, give them to: "
            f"biofeedback patient set {quoted(patient.id)}"
        )
    with suppress(OSError):  # its window may have been closed
        click.echo("\n".join(conclusion.results))
    if conclusion.worth_a_report:
        say("For a report to print: biofeedback report latest --open")
    say("For training, tests, exercises, joint angles and reports: biofeedback")
    if conclusion.error:
        raise conclusion.error
    if request.demo and not live.audio:
        from biofeedback.workflows.rendering import write_demo_sound

        wav = write_demo_sound(live.plan.recording)
        with suppress(OSError):
            click.echo(f"The sound is in {wav}")
