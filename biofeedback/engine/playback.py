"""The sound of a run, from its entries alone. Nothing is worked out again from its samples."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from biofeedback.engine import entries as e
from biofeedback.engine.cue import Cue, Signal
from biofeedback.engine.cueing import Cueing
from biofeedback.errors import InputError
from biofeedback.notices import Action, Notice
from biofeedback.sample import Sample
from biofeedback.settings import Settings


class Playback:
    def __init__(self, settings: Settings) -> None:
        self.end_s = 0.0
        self._settings, self._cueing = settings, Cueing()

    def follow(self, entry: e.Entry) -> Cue | None:
        """The cue of an update."""
        match entry:
            case e.Update():
                self.end_s = max(self.end_s, entry.time_s)
                return self._cueing.cue(entry, self._settings)
            case e.Signalled():
                self._cueing.signal(entry.signal)
            case e.Beats():
                self._cueing.beats = entry.beats
            case e.Change():
                with suppress(InputError):  # the run refused it too
                    self._settings = self._settings.changed(entry.values)
            case e.Command(action=Action.MUTE | Action.UNMUTE):
                self._cueing.muted = entry.action is Action.MUTE
            case e.End():
                self.end_s = max(self.end_s, entry.time_s)
        return None

    def closing_cue(self) -> Cue:
        return self._cueing.closing_cue(self._settings)


def with_signals(entries: Iterable[e.Entry], settings: Settings) -> Iterator[e.Entry]:
    """Version 1 stored no signals, but they follow from its states and notices."""
    past = _Version1(settings.sound_mode)
    for entry in entries:
        yield from (e.Signalled(entry.time_s, signal) for signal in past.signals(entry))
        yield entry


class _Version1:
    """The rules by which release 1 gave its signals. They must not follow today's."""

    def __init__(self, sound_mode: str) -> None:
        self._sound_mode, self._state = sound_mode, e.State.CALIBRATING
        self._trial_over = self._sampled = self._trying = False
        self._repeats: dict[str, tuple[Signal, float]] = {}  # by topic: the alarm, and how often
        self._due_s: dict[Signal, float] = {}

    def signals(self, entry: e.Entry) -> Iterator[Signal]:
        match entry:
            case Sample():
                self._sampled = True
            case e.Update():
                yield from self._of_update(entry)
            case Notice():
                yield from self._of_notice(entry)
            case e.Counted():
                yield Signal.COUNTED if entry.verdict == "correct" else Signal.MISSED
            case e.Change():
                self._sound_mode = str(entry.values.get("sound_mode", self._sound_mode))
            case e.Trial():
                self._trial_over = entry.status is not e.TrialStatus.STARTED
            case e.Command(action=Action.RECALIBRATE):
                self._trying = False
            case e.End():
                yield Signal.FINISHED

    def _of_update(self, update: e.Update) -> Iterator[Signal]:
        before, state = self._state, update.state
        if state is not before:
            self._state, self._trying = state, False
            self._due_s.pop(Signal.LOST, None)
            if state is e.State.PAUSED:
                yield Signal.FINISHED if self._trial_over else Signal.PAUSED
            elif state is e.State.FEEDBACK and (
                before is e.State.CALIBRATING or self._sound_mode != "continuous"
            ):
                yield Signal.READY
        if state is e.State.CALIBRATING and self._sampled and not self._trying:
            self._trying = True
            yield Signal.CALIBRATING
        lost = [(Signal.LOST, 3.0)] * (state is e.State.SIGNAL_LOST)
        for alarm, every_s in sorted([*lost, *self._repeats.values()]):
            if update.time_s >= self._due_s.get(alarm, 0.0) - 1e-6:
                self._due_s[alarm] = update.time_s + every_s
                yield alarm

    def _of_notice(self, notice: Notice) -> Iterator[Signal]:
        topic, text = notice.topic, notice.text  # untyped in version 1
        self._repeats.pop(topic, None)
        if not notice.warning:
            return
        if topic.startswith("vitals"):
            self._repeats[topic] = Signal.ATTENTION, 10.0
        elif topic.startswith("limit") and "NOT being watched" in text:
            yield Signal.LOST
        elif topic.startswith("limit"):
            self._repeats[topic] = Signal.LIMIT, 0.5 if "is past" in text else 1.0
        elif topic == "calibration slip":
            yield Signal.ATTENTION
        elif text.startswith(("Calibration starts again", "Cannot calibrate")):
            yield Signal.PAUSED
