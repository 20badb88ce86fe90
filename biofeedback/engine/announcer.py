"""Tells the wearer by signals, and the user by notices, when the engine's state changes."""

import math
from typing import Protocol

from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import State
from biofeedback.engine.host import Host
from biofeedback.engine.mode import Mode
from biofeedback.motion.stance import Activity
from biofeedback.sensors.freshness import Freshness
from biofeedback.sensors.signal_quality import Doubt

ALARM_REPEAT_S = 3.0
LONG_PAUSE_S = 15.0
FALL_TEXT = (
    "A fall was detected. Check that the wearer is all right: this program calls nobody for help. "
    "There is no tone until someone confirms."
)
_JOLT_S = 1.5  # for so long, a reading far from gravity may be a fall and not a broken sensor


class Watched(Host, Protocol):
    state: State
    mode: Mode
    freshness: Freshness
    fallen: bool
    between_trials: bool

    @property
    def nodes_heard(self) -> list[str]: ...


class Announcer:
    def __init__(self, engine: Watched) -> None:
        self.trial_over = False
        self._engine = engine
        self._state, self._entered_s = State.CALIBRATING, 0.0
        self._attempt: object = None
        self._repeat_at_s = {Signal.LOST: 0.0, Signal.FALL: 0.0}
        self._standing: dict[str, str] = {}
        self._paused_s = math.inf

    def follow(self) -> None:
        engine = self._engine
        before, self._state = self._state, engine.state
        if before is not engine.state:
            self._enter(before)
        if engine.state is State.CALIBRATING:
            attempt = engine.mode.attempt if engine.freshness.arrived_s > -math.inf else None
            if attempt is not self._attempt:
                engine.signal(Signal.CALIBRATING if attempt else Signal.PAUSED)
            self._attempt = attempt
        lost = engine.state is State.SIGNAL_LOST
        # A loss that ends during a mute needs no alarm afterwards.
        self._repeat(Signal.LOST, lost and not engine.muted)
        self._repeat(Signal.FALL, engine.fallen)
        self._stand("fall", FALL_TEXT * engine.fallen, "Confirmed: the wearer is all right.")
        self._stand("signal", self._lost_text() if lost else "", "The signal is back.")
        self._stand("pause", self._pause_text(), "The pause is over.")
        burst_s = engine.freshness.burst_s
        bursts = burst_s and (self._standing.get("bursts") or _burst_text(engine.freshness))
        self._stand("bursts", bursts or "", "The sensor sends steadily again.")

    def _enter(self, before: State) -> None:
        engine = self._engine
        self._attempt, self._entered_s = None, engine.now_s
        if engine.state is State.PAUSED and not engine.fallen:
            engine.signal(Signal.FINISHED if self.trial_over else Signal.PAUSED)
        elif engine.state is State.FEEDBACK and (
            # Where the target is silent, the tone cannot announce its own return.
            before is State.CALIBRATING or engine.settings.sound_mode != "continuous"
        ):
            engine.signal(Signal.READY)

    def _repeat(self, alarm: Signal, holds: bool) -> None:
        if not holds:
            self._repeat_at_s[alarm] = 0.0
        elif self._engine.now_s >= self._repeat_at_s[alarm]:
            self._repeat_at_s[alarm] = self._engine.now_s + ALARM_REPEAT_S
            self._engine.signal(alarm)

    def _stand(self, topic: str, warning: str, all_clear: str) -> None:
        if warning != self._standing.get(topic, ""):
            self._standing[topic] = warning
            self._engine.tell(topic, warning or all_clear, bool(warning))

    def _pause_text(self) -> str:
        engine = self._engine
        explained = engine.fallen or engine.between_trials or engine.state is State.SIGNAL_LOST
        if explained or not (engine.paused or engine.mode.gated):
            self._paused_s = math.inf
            return ""
        self._paused_s = min(self._paused_s, engine.now_s)
        if engine.now_s - self._paused_s < LONG_PAUSE_S:
            return ""
        if engine.paused:
            return "There is no tone, because the run was paused. Resume it to go on."
        if engine.mode.activity is Activity.WALKING:
            return "The tone is paused, because the wearer is walking. Stand still to go on."
        # Stirring in a chair must not repeat the message.
        if engine.mode.activity is Activity.MOVING and self._standing.get("pause"):
            return self._standing["pause"]
        posture = "lying" if engine.mode.activity is Activity.LYING else "sitting"
        return (
            f"The tone is paused, because the wearer seems to be {posture}. Stand up to go on. If "
            "they are standing already, check that each sensor is in place, and calibrate again."
        )

    def _lost_text(self) -> str:
        freshness, others = self._engine.freshness, self._engine.nodes_heard
        sensor = f"{freshness.node} sensor".strip()
        match freshness.doubt:
            case Doubt.DROPPED:
                return (
                    f"The {sensor} seems to have been dropped, so nobody is wearing it. Put it on."
                )
            case Doubt.RESTING:
                return (
                    f"The {sensor} is at rest, so nobody seems to be wearing it. Put it on. For a "
                    "test on a bench, use --set wear_check=false."
                )
            case Doubt.FROZEN:
                cause = "repeats one value. Put it on, or switch it off and on."
            case Doubt.SATURATED if self._engine.now_s - self._entered_s < _JOLT_S:
                cause = "is falling or being shaken. Open your eyes and hold on."
            case Doubt.SATURATED:
                cause = "no longer measures gravity. Switch it off and on."
            case _ if freshness.arrived_s > -math.inf:
                return f"Signal lost. Check the {sensor}'s power and its link."
            case _ if not others:
                return f"Nothing has come from the {sensor}. Check its power and its link."
            case _:
                return (
                    f"There is no {sensor}, only {', '.join(others)}. Check its power, or give one "
                    f'that name, as in --source "serial:PORT#{freshness.node}={others[0]}".'
                )
        return f"Signal lost: the {sensor} {cause}"


def _burst_text(freshness: Freshness) -> str:
    return (
        f"The sensor sends in bursts {freshness.burst_s * 1000:.0f} ms apart, so the tone "
        f"can lag by that much, and a lost signal takes {freshness.limit_s * 1000:.0f} ms to "
        "notice. Set it to send more often if you can."
    )
