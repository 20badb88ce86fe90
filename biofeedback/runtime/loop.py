"""The engine against the real clock.

A reading goes to the engine and on to the mailbox on the thread that received it, under one lock.
Nothing that can block is done under that lock.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Sequence

from msgspec.structs import replace

from biofeedback.engine.cue import Cue
from biofeedback.engine.engine import Engine
from biofeedback.engine.entries import Change, Command, End, Event, Header, Input, Notice, Update
from biofeedback.records.recorder import Recorder
from biofeedback.runtime.conductor import Conductor, Order
from biofeedback.runtime.intake import Intake
from biofeedback.runtime.snapshot import Plan, Snapshot
from biofeedback.sensors.source import Message, Source
from biofeedback.settings import values_of
from biofeedback.sound.mailbox import Mailbox

_HEARTBEAT_S = 0.05
_MIN_SLEEP_S = 0.0005


class Loop:
    def __init__(self, plan: Plan, intake: Intake, mailbox: Mailbox) -> None:
        self.engine = Engine(plan.settings, self._on_update, self._on_event, plan.task)
        self.stopping = False
        self._intake, self._sources, self._mailbox = intake, intake.sources, mailbox
        self._wearers = [source for source in intake.sources if source.simulated]
        self._mode = plan.task.mode
        self._end_s = plan.duration_s or math.inf
        self._lock = threading.Lock()
        self._notices: deque[Notice] = deque(maxlen=200)
        self._cue = Cue()
        self._cue_sampled_s = self._posted_s = -math.inf
        self._finished = False
        self._origin = time.perf_counter()
        programme = plan.programme
        self._conductor = Conductor(programme, plan.settings.sound_mode) if programme else None
        header = Header(
            started_at=plan.started_at.isoformat(),
            settings=values_of(plan.settings),
            sources=[str(spec) for spec in plan.sources],
            simulated=bool(self._wearers),
            mode=plan.task.mode,
            exercise=plan.task.exercise,
            angles=plan.task.angles,
            protocol=plan.title,
            ratios=programme.ratios if programme else [],
        )
        self.recorder = Recorder(plan.recording, header, self.tell)
        self._record = self.recorder.add

    def run(self) -> None:
        """Return at the end of the duration or of the data, or once `stopping` is set."""
        try:
            if self._conductor:
                self._feed(*self._conductor.open())
            self._intake.start(self._deliver, self.tell)
            while not self.stopping and not all(source.ended for source in self._sources):
                with self._lock:
                    now_s = self._catch_up()
                    self._keep_alive(now_s)
                    due_s = min(self.engine.next_due_s, *(s.next_poll_s for s in self._sources))
                if now_s >= self._end_s or (self._conductor and self._conductor.finished):
                    break
                time.sleep(max(_MIN_SLEEP_S, min(due_s, now_s + _HEARTBEAT_S) - self._now_s()))
        finally:
            with self._lock:
                self._finished = True
                if self._conductor:
                    self._feed(*self._conductor.close(self._now_s()))
                self._mailbox.post(self.engine.finish(self._now_s()))
                self._record(End(self.engine.now_s))

    def _deliver(self, messages: Sequence[Message], source: Source) -> None:
        with self._lock:
            if not self._finished:
                now_s = self._catch_up()
                self._feed(*self._intake.take(messages, source, now_s))
                self._keep_alive(now_s)

    def obey(self, order: Change | Command | Order) -> None:
        with self._lock:
            if self._finished:
                return
            now_s = self._catch_up()
            if not isinstance(order, Order):
                self._feed(replace(order, time_s=now_s))
            elif self._conductor and not (self.engine.fallen and order is Order.START):
                self._feed(*self._conductor.obey(order, now_s))

    def tell(self, topic: str, text: str, warning: bool = False) -> None:
        self._on_event(Notice(self._now_s(), topic, text, warning))

    def snapshot(self) -> Snapshot:
        with self._lock:
            engine, now_s, lean = self.engine, self._now_s(), self.engine.mode.lean
            return Snapshot(
                time_s=now_s,
                update=engine.update,
                activity=engine.mode.activity,
                settings=engine.settings,
                calibration=engine.mode.calibration,
                calibration_left_s=engine.mode.left_s,
                progress=self._conductor.progress(now_s) if self._conductor else None,
                paused=engine.paused,
                muted=engine.muted,
                simulated=bool(self._wearers),
                fallen=engine.fallen,
                falls=engine.falls,
                unworn=engine.unworn,
                zone=lean.zone if lean else engine.update.zone,
                direction=lean.direction if lean else "",
                feedback_s=engine.score.feedback_s,
                in_target_share=engine.score.share,
                nodes=self._intake.statuses(now_s),
                pose=engine.joints.pose(now_s),
                angles=engine.joints.summaries(now_s),
                hint=engine.joints.hint,
                mode=self._mode,
                exercise=engine.mode.exercise,
                vitals=engine.vitals.summaries(now_s),
                skipped=self._intake.skipped(),
                notices=[self._notices.popleft() for _ in range(len(self._notices))],
            )

    def _now_s(self) -> float:
        return min(time.perf_counter() - self._origin, self._end_s)

    def _catch_up(self) -> float:
        now_s = self._now_s()
        self._feed(*self._intake.poll(now_s))
        self.engine.advance(now_s)
        if self._conductor:
            self._feed(*self._conductor.step(now_s, self.engine.mode.ready, self.engine.fallen))
        return now_s

    def _feed(self, *entries: Input) -> None:
        for entry in entries:
            self._record(entry)
            self.engine.feed(entry)

    def _keep_alive(self, now_s: float) -> None:
        if now_s - self._posted_s > _HEARTBEAT_S / 2:
            self._post(now_s)

    def _post(self, now_s: float) -> None:
        self._posted_s = now_s
        self._mailbox.post(
            self._cue,
            expires_at=self._origin + self.engine.freshness.until_s,
            sampled_at=self._origin + self._cue_sampled_s if self._cue.sounding else 0.0,
        )

    def _on_update(self, update: Update, cue: Cue) -> None:
        self._cue = cue
        self._cue_sampled_s = self.engine.freshness.arrived_s
        self._post(update.time_s)
        self._record(update)
        for wearer in self._wearers:
            wearer.hear(*heard(update, self.engine.settings.centre_hz))

    def _on_event(self, event: Event) -> None:
        self._record(event)
        if isinstance(event, Notice):
            self._notices.append(event)


def heard(update: Update, centre_hz: float) -> tuple[float, float]:
    """Pitch in octaves above the centre, and balance from -1 (left) to 1 (right)."""
    total = update.gain_left + update.gain_right
    if not total:
        return 0.0, 0.0
    return math.log2(update.freq_hz / centre_hz), (update.gain_right - update.gain_left) / total
