"""The balance mode: the trunk's lean against the regions learned in calibration."""

import math

from msgspec.structs import replace

from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import Adapted, Calibrated, Zone
from biofeedback.engine.host import Host
from biofeedback.engine.mode import Mode, Tone
from biofeedback.errors import InputError
from biofeedback.modes.balance.calibrating import Calibrating
from biofeedback.modes.balance.difficulty import REVIEW_S, TimeInTarget, adapted_target
from biofeedback.modes.hysteresis import SteadyLean
from biofeedback.modes.lean_tone import regions, tone_at, zone_of
from biofeedback.motion.calibration import Calibration
from biofeedback.motion.fusion import Fusion
from biofeedback.motion.smoothing import Smoother
from biofeedback.motion.stance import Activity, Stance
from biofeedback.motion.vectors import blend
from biofeedback.sample import TRUNK, Sample

SLIP_S = 10.0
LARGE_CHANGE_SD = 4.0
LARGE_EXCURSION = 0.1  # of the way from the target to the limit
_RECENT_MEAN_S = 0.4


class Balance(Mode):
    drivers = (TRUNK,)
    needs_sway = True
    lean: SteadyLean

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._stance = Stance()
        self._calibrating = Calibrating(host.tell)
        self._fusion = Fusion()
        self._smoother = Smoother()
        self.lean = SteadyLean()
        self._stood_up, self._ever_calibrated = 0, False
        self._recent_mean = self._smoother.value
        self._recent_score = TimeInTarget()
        self._sampled_s = -math.inf
        self._past_limit_s = 0.0

    @property
    def ready(self) -> bool:
        return self.calibration is not None

    @property
    def attempt(self) -> object | None:
        return self._calibrating.attempt if self._calibrating.under_way else None

    @property
    def left_s(self) -> float | None:
        attempt = self._calibrating.attempt
        if not (attempt and self._calibrating.under_way):
            return None
        return max(0.0, attempt.due_s - self._sampled_s)

    @property
    def obstacle(self) -> InputError | None:
        return self._calibrating.obstacle

    @property
    def activity(self) -> Activity:
        return self._stance.activity

    @property
    def gated(self) -> bool:
        return self.host.settings.stance_gate and self._stance.activity is not Activity.STANDING

    @property
    def large_change(self) -> bool:
        calibration, last = self.calibration, self.host.update
        assert calibration is not None
        ap, ml = calibration.frame.lean(self._smoother.value)
        moved_sd = max(abs(ap - last.ap) / calibration.sd_ap, abs(ml - last.ml) / calibration.sd_ml)
        if moved_sd < LARGE_CHANGE_SD:
            return False
        axes = zip(
            regions(calibration, self.host.settings), (ap, ml), (last.ap, last.ml), strict=True
        )
        return any(abs(r.excursion(a) - r.excursion(b)) > LARGE_EXCURSION for r, a, b in axes)

    def take(self, sample: Sample, step: float) -> None:
        self._stance.update(sample)
        if self._stance.stood_up > self._stood_up:
            self._stood_up = self._stance.stood_up
            self._forget()
            text = "The run began seated. Now that the wearer stands, it calibrates again."
            self.host.tell("calibration", text, False)
        if sample.node != TRUNK or sample.time_s <= self._sampled_s:
            return
        settings = self.host.settings
        fused = self._fusion.update(sample, step)
        acc = self._smoother.update(sample.time_s, fused, settings.smoothing_hz, self.calibration)
        step_s, self._sampled_s = sample.time_s - self._sampled_s, sample.time_s
        self._recent_mean = blend(self._recent_mean, acc, min(1.0, step_s / _RECENT_MEAN_S))
        if self.calibration or self.host.paused:
            return
        if self.gated:
            self._calibrating.abandon(f"the wearer is {self.activity}. Stand still.")
        elif result := self._calibrating.add(sample.time_s, acc, settings):
            self._stance.set_upright()
            self._adopt(result)

    def tone(self) -> Tone:
        if self.calibration is None:
            return super().tone()
        ap, ml = self.calibration.frame.lean(self._smoother.value)
        settings = self.host.settings
        along, across = both = regions(self.calibration, settings)
        forward, right = along.excursion(ap), across.excursion(ml)
        self.lean.update(ap, ml, both, self.host.now_s)
        held_on = self.lean.zone is not Zone.TARGET
        return ap, ml, zone_of(forward, right), *tone_at(forward, right, settings, held_on)

    def score(self, seconds: float, in_target: bool) -> None:
        host = self.host
        self._watch_for_a_slip(seconds)
        heard = not host.muted and host.settings.sound_mode != "off"
        if host.settings.auto_difficulty and heard and not host.settings.target_deg:
            self._recent_score.add(seconds, in_target)
        if self._recent_score.total_s >= REVIEW_S:
            factor = adapted_target(self._recent_score, host.settings)
            self._recent_score = TimeInTarget()
            if factor != host.settings.target_factor:
                host.settings = replace(host.settings, target_factor=factor)
                host.emit(Adapted(host.now_s, factor))

    def interrupt(self, reason: str = "") -> None:
        self._calibrating.abandon(reason)

    def restart(self) -> None:
        self._forget()
        # The user says that this is quiet stance, whatever the last frame made of it.
        self._stance, self._stood_up = Stance(), 0

    def sensor_moved(self) -> None:
        # Upright is kept, so that nobody is calibrated on the floor, unless it was a table's.
        if self._ever_calibrated:
            self._forget()
        else:
            self.restart()

    def _forget(self) -> None:
        self.calibration = None
        self._calibrating.abandon("")

    def recentre(self) -> None:
        assert self.calibration is not None
        frame = replace(self.calibration.frame, centre=self._recent_mean)
        self._adopt(replace(self.calibration, frame=frame))
        self.host.tell("centre", "Re-centred: the present stance is the middle.", False)

    def _watch_for_a_slip(self, seconds: float) -> None:
        # A slipped sensor cannot be told from a held lean, which must not stop the tone.
        before_s = self._past_limit_s
        self._past_limit_s = before_s + seconds if self.host.update.zone is Zone.LIMIT else 0.0
        if before_s < SLIP_S <= self._past_limit_s:
            self.host.signal(Signal.ATTENTION)
            text = (
                f"Past the limit for {SLIP_S:g} s. Open your eyes. If you stand upright, the "
                "sensor has slipped: straighten it and calibrate again."
            )
            self.host.tell("calibration slip", text, True)
        elif before_s >= SLIP_S > self._past_limit_s:
            self.host.tell("calibration slip", "Back within the limit.", False)

    def _adopt(self, calibration: Calibration) -> None:
        self.calibration, self._ever_calibrated = calibration, True
        self.host.emit(Calibrated(self.host.now_s, calibration))
