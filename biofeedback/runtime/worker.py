"""The engine's process. It never waits for whoever is watching, and ends when they are gone."""

import gc
import threading
from contextlib import ExitStack, suppress

from biofeedback.engine.engine import Engine
from biofeedback.engine.entries import Change, Command, Notice
from biofeedback.errors import BiofeedbackError
from biofeedback.processes import Channel, become_child, keep_awake
from biofeedback.runtime.conductor import Order
from biofeedback.runtime.intake import Intake
from biofeedback.runtime.loop import Loop
from biofeedback.runtime.snapshot import Outcome, Plan, Ready
from biofeedback.runtime.sources import open_sources
from biofeedback.sound.mailbox import Mailbox

GO, STOP = "go", "stop"


def work(channel: Channel, plan: Plan, mailbox: Mailbox) -> None:
    become_child(lambda: None)
    with suppress(EOFError, OSError), ExitStack() as stack:
        try:
            intake = Intake(plan.sources, open_sources(plan.sources, stack))
        except BiofeedbackError as error:
            channel.send(error)
            return
        Engine(plan.settings, print, print, plan.task)  # its imports, before the clock starts
        keep_awake()
        gc.freeze()
        channel.send(Ready(any(source.simulated for source in intake.sources)))
        if channel.recv() == GO:
            _run(channel, plan, Loop(plan, intake, mailbox))


def _run(channel: Channel, plan: Plan, loop: Loop) -> None:
    done = threading.Event()

    def stop() -> None:
        loop.stopping = True

    def take_orders() -> None:
        with suppress(EOFError, OSError):
            while (order := channel.recv()) != STOP:
                if isinstance(order, Change | Command | Order):
                    loop.obey(order)
                elif isinstance(order, Notice):
                    loop.tell(order.topic, order.text, order.warning)
        stop()

    def send_snapshots() -> None:
        with suppress(OSError):
            while not done.wait(1 / plan.snapshots_hz):
                channel.send(loop.snapshot())

    def end_on_fault(fault: threading.ExceptHookArgs) -> None:
        # Without this thread a sensor, the recording or the controls would be dead, unannounced.
        errors.append(
            BiofeedbackError(
                f"The run was ended by a fault in this program ({fault.exc_value!r}). What was "
                "recorded until then is kept. Start the run again, and report this message."
            )
        )
        stop()

    errors: list[BiofeedbackError] = []
    threading.excepthook = end_on_fault
    become_child(stop)
    threading.Thread(target=take_orders, daemon=True).start()
    sender = threading.Thread(target=send_snapshots, daemon=True)
    sender.start()
    try:
        loop.run()
    except BiofeedbackError as failure:
        errors.append(failure)
    finally:
        done.set()
        loop.recorder.close()
    error = errors[0] if errors else loop.engine.obstacle
    sender.join()
    channel.send(Outcome(loop.snapshot(), loop.recorder.complete, error))
