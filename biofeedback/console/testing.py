"""The screen of a protocol. Only the volume can be tuned, so that the trials stay comparable."""

import textwrap
from typing import ClassVar

from textual.binding import Binding, BindingType

from biofeedback.console.dashboard import Dashboard
from biofeedback.console.keys import Key
from biofeedback.console.lines import BOLD, Line, text
from biofeedback.engine.view import Mood
from biofeedback.notices import Action
from biofeedback.runtime.conductor import PREPARING_WORDS, Order, Phase
from biofeedback.runtime.snapshot import Snapshot


class Testing(Dashboard):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter,space", "order('START')"),
        Binding("f,F", "order('FAIL')"),
        Binding("r,R", "order('REPEAT')"),
        Binding("e,E", "order('COUNT_ERROR')"),
        Binding("u,U", "order('TAKE_BACK_ERROR')"),
        Binding("left,minus", "volume(-1)"),
        Binding("right,plus,equals_sign", "volume(1)"),
    ]
    HELP = """\
Enter  start the next trial: three rising notes, to four falling ones
F      the stance was lost: stop the clock. At rest, fail the last one
R      set the trial aside and repeat it. A failed one stays on record
E, U   in a test that is scored by errors: count one, or take one back
-, +   volume    M  mute    W  watch in a browser    Q  the results"""
    KEYED = frozenset({Action.CONFIRM, Action.ZERO})

    def action_order(self, name: str) -> None:
        self.live.order(Order[name])

    def action_volume(self, step: int) -> None:
        self.tuner.turn("volume_db", step)
        self.say(f"Volume {self.tuner.settings.volume_db:g} dB.")

    def key_hint(self, snapshot: Snapshot) -> str:
        if snapshot.progress and snapshot.progress.offers_repeat and not snapshot.fallen:
            return ": press R to repeat the trial"
        hints = {
            Phase.REST: ". Press Enter to start the trial",
            Phase.OVER: ": press Q for the results",
        }
        calm = snapshot.progress and snapshot.view.headline.mood in (Mood.NEUTRAL, Mood.GOOD)
        return (
            hints.get(snapshot.progress.phase, "")
            if snapshot.progress and calm
            else super().key_hint(snapshot)
        )

    def keys(self, snapshot: Snapshot) -> list[Key]:
        volume = Key("-", "Softer", "volume(-1)"), Key("+", "Louder", "volume(1)")
        counting = (
            Key("E", "Error", "order('COUNT_ERROR')"),
            Key("U", "Undo", "order('TAKE_BACK_ERROR')"),
        )
        return [
            Key("Enter", "Start", "order('START')"),
            Key("F", "Failed", "order('FAIL')"),
            Key("R", "Repeat", "order('REPEAT')"),
            *(counting if snapshot.progress and snapshot.progress.errors is not None else volume),
        ]

    def side_panel(self, snapshot: Snapshot) -> tuple[str, list[Line]]:
        progress = snapshot.progress
        assert progress is not None
        lines: list[Line] = []
        if progress.errors is not None and (progress.last or progress.phase is Phase.TRIAL):
            whose = "" if progress.phase is Phase.TRIAL else " in the last trial"
            lines += [[text(f"Errors{whose}: {progress.errors}", BOLD)]]
        if progress.last and progress.phase is not Phase.TRIAL:
            lines += [[text(f"Last trial: {progress.last.status}", BOLD)]]
        if progress.phase is Phase.PREPARING:
            lines += [[text(row)] for row in textwrap.wrap(PREPARING_WORDS, 28)]
        elif progress.phase is not Phase.OVER:
            lines += [[text(row, BOLD)] for row in textwrap.wrap(progress.condition.name, 28)]
            lines += [[text(row)] for row in textwrap.wrap(progress.condition.instruction, 28)]
        return f"Trial {progress.position} of {progress.total}", lines
