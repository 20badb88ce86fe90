"""Takes a live run from the flags to its summary."""

import signal
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click
from msgspec.structs import replace

from biofeedback.cli.common import on_a_terminal, say
from biofeedback.cli.report import report
from biofeedback.cli.status import follow, invite, say_notices
from biofeedback.cli.summary import conclude, write_demo_sound
from biofeedback.errors import BiofeedbackError, NoAudioError
from biofeedback.presets import DEFAULT_PRESET
from biofeedback.processes import on_termination
from biofeedback.records.setup import load_setup
from biofeedback.runtime.live import NO_AUDIO, LiveRun
from biofeedback.runtime.snapshot import Plan
from biofeedback.workflows.equipment import choose_equipment
from biofeedback.workflows.filing import file_start
from biofeedback.workflows.planning import Request, make_plan, needs_server, patient_label

if TYPE_CHECKING:
    from biofeedback.web.service import Service

DEMO_S = 45.0
_SILENT_DEMO = "There is no audio output here, so the demo's sound goes to a WAV file at the end."


class _Stop(threading.Event):
    """Set by Ctrl-C and its kin. It ends the sound even while the terminal is stalled."""

    def __init__(self) -> None:
        super().__init__()
        self.live: LiveRun | None = None
        self.connecting = False
        on_termination(self._ask)
        signal.signal(signal.SIGINT, lambda *_: self._ask())

    def _ask(self) -> None:
        self.set()
        if self.live:
            self.live.stop()
        elif self.connecting:
            self.connecting = False
            raise SystemExit(0)  # looking for a sensor can take many seconds


def welcome() -> None:
    from biofeedback.console.welcome import Welcome

    wish = Welcome(load_setup(), _Stop()).show()
    if isinstance(wish, Request):
        start(wish)
    elif wish:
        context = click.get_current_context()
        context.invoke(
            report, recording=wish.session_id, patient=wish.patient_id, show=True, overrides={}
        )


def start(request: Request) -> None:
    console = on_a_terminal() and not request.headless
    setup = choose_equipment(request.sources, request.kit, request.audio_device)
    plan = make_plan(request, setup, console, say)
    # A demo that nobody watches, or that nobody hears until it is over, ends by itself.
    endless = not (plan.duration_s or plan.programme)
    timed = replace(plan, duration_s=DEMO_S) if request.demo and endless else plan
    preset = Path(request.preset or ("own" if request.patient else DEFAULT_PRESET)).stem
    try:
        live = _run(request, plan if console else timed, setup.audio_device, preset, console)
    except NoAudioError:
        if not request.demo or request.audio_device:
            raise
        if not console:
            say(_SILENT_DEMO)
        live = _run(request, timed, NO_AUDIO, preset, console, _SILENT_DEMO if console else "")
    outcome = live.result()
    conclude(live, outcome)
    if outcome.error:
        raise outcome.error
    if request.demo and not live.audio:
        write_demo_sound(plan)


def _serve(request: Request, plan: Plan) -> "Service":
    from biofeedback.web.service import Service

    return Service(plan.sources, request.listen, request.cert, request.key, patient_label(request))


def _run(
    request: Request,
    plan: Plan,
    audio_device: str | None,
    preset: str,
    console: bool,
    warning: str = "",
) -> LiveRun:
    stop = _Stop()
    stop.connecting = True
    with ExitStack() as stack:
        service = None
        if needs_server(request, plan.sources):
            service = stack.enter_context(_serve(request, plan))
            plan = replace(plan, sources=service.sources)
        stop.live = live = stack.enter_context(LiveRun(plan, audio_device))
        if service:
            live.show, service.tell = service.show, live.tell
        invitation = service.invitation if service else None
        try:
            file_start(plan, live.simulated)
        except BiofeedbackError as error:
            live.warn("records", f"{error} The run goes on.")
        if warning:
            live.warn("demo", warning)
        if console:
            # Only now: the sound need not wait for this import.
            from biofeedback.console.watching import Watching

            Watching(live, preset, stop, invitation).show()
        else:
            if invitation:
                invite(invitation)
            follow(live, stop)
    say_notices(live)
    return live
