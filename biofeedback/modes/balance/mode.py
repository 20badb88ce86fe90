"""The balance mode: the trunk's lean against the regions learned in calibration."""

import math

from msgspec.structs import replace

from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import Adapted, Calibrated, Zone
from biofeedback.engine.mode import Feedback, Mode
from biofeedback.engine.mode_info import ModeInfo
from biofeedback.engine.score import TimeInTarget
from biofeedback.engine.view import View
from biofeedback.errors import InputError
from biofeedback.modes.balance.calibrating import Calibrating
from biofeedback.modes.balance.difficulty import REVIEW_S, adapted_target
from biofeedback.modes.balance.view import calibration_view, lean_view
from biofeedback.modes.hysteresis import SteadyLean
from biofeedback.modes.lean_tone import lean_tone, regions, zone_of
from biofeedback.motion.calibration import Calibration
from biofeedback.motion.fusion import Fusion
from biofeedback.motion.smoothing import Smoother
from biofeedback.motion.stance import Activity, Stance
from biofeedback.motion.vectors import blend
from biofeedback.notices import Action, Topic, inform, warn
from biofeedback.sample import TRUNK, Sample
from biofeedback.settings import Settings

SLIP_S = 10.0
LARGE_CHANGE_SD = 4.0
LARGE_EXCURSION = 0.1  # of the way from the target to the limit
_RECENT_MEAN_S = 0.4


class Balance(Mode):
    info = ModeInfo(
        name="balance",
        title="Training",
        report_title="Balance report",
        menu="Start training",
        help="The dot is the wearer, seen from above. The solid box is the target and the dotted "
        "box the limit; the middle is magnified. Pitch rises forward and falls backward. The tone "
        "moves to the side of the lean, and grows louder away from the target. SD is the size of "
        "the wearer's own sway during calibration.",
        tuning=(
            *("target_factor", "limit_factor", "volume_db", "forward_hz"),
            *("update_ms", "sound_mode", "preset", "auto_difficulty"),
        ),
        actions=(Action.RECALIBRATE, Action.RECENTRE, Action.MARK),
        measures_sway=True,
    )

    def start(self) -> None:
        self._stance = Stance()
        self._calibrating = Calibrating(self.run.tell)
        self._fusion = Fusion()
        self._smoother = Smoother()
        self._lean = SteadyLean()
        self._stood_up, self._ever_calibrated = 0, False
        self._recent_mean = self._smoother.value
        self._recent_score = TimeInTarget()
        self._sampled_s = -math.inf
        self._past_limit_s = 0.0
        self._regions_for: tuple[Calibration, Settings] | None = None

    @property
    def ready(self) -> bool:
        return self.calibration is not None

    @property
    def attempt(self) -> object | None:
        return self._calibrating.attempt if self._calibrating.under_way else None

    @property
    def obstacle(self) -> InputError | None:
        return self._calibrating.obstacle

    @property
    def activity(self) -> Activity:
        return self._stance.activity

    @property
    def gated(self) -> bool:
        return self.run.settings.stance_gate and self._stance.activity is not Activity.STANDING

    @property
    def large_change(self) -> bool:
        calibration, last = self.calibration, self.run.update
        assert calibration is not None
        ap, ml = calibration.frame.lean(self._smoother.value)
        along_sd, across_sd = (ap - last.ap) / calibration.sd_ap, (ml - last.ml) / calibration.sd_ml
        if abs(along_sd) < LARGE_CHANGE_SD and abs(across_sd) < LARGE_CHANGE_SD:
            return False
        axes = zip(
            regions(calibration, self.run.settings), (ap, ml), (last.ap, last.ml), strict=True
        )
        return any(abs(r.excursion(a) - r.excursion(b)) > LARGE_EXCURSION for r, a, b in axes)

    def take(self, sample: Sample) -> None:
        self._stance.update(sample)
        if self._stance.stood_up > self._stood_up:
            self._stood_up = self._stance.stood_up
            self._forget()
            text = "The run began seated. Now that the wearer stands, it calibrates again."
            self.run.tell(inform(Topic.CALIBRATION, text))
        if sample.node != TRUNK or sample.time_s <= self._sampled_s:
            return
        settings = self.run.settings
        fused = self._fusion.update(sample, self.run.rounding(TRUNK))
        acc = self._smoother.update(sample.time_s, fused, settings.smoothing_hz, self.calibration)
        step_s, self._sampled_s = sample.time_s - self._sampled_s, sample.time_s
        self._recent_mean = blend(self._recent_mean, acc, min(1.0, step_s / _RECENT_MEAN_S))
        if self.calibration or self.run.paused:
            return
        if self.gated:
            self._calibrating.abandon(f"the wearer is {self.activity}", "Stand still.")
        elif result := self._calibrating.add(sample.time_s, acc, settings):
            self._stance.set_upright()
            self._adopt(result)

    def damaged(self, sample: Sample, spike: bool) -> bool:
        return spike and sample.node == TRUNK  # on a leg it may be a heel strike

    def feedback(self) -> Feedback:
        if self.calibration is None:
            return Feedback()
        ap, ml = lean = self.calibration.frame.lean(self._smoother.value)
        settings = self.run.settings
        if self._regions_for != (self.calibration, settings):
            self._regions_for = self.calibration, settings
            self._regions = regions(self.calibration, settings)
        along, across = both = self._regions
        forward, right = along.excursion(ap), across.excursion(ml)
        self._lean.update(ap, ml, both, self.run.now_s)
        tone = lean_tone(forward, right, settings, held_on=self._lean.zone is not Zone.TARGET)
        return Feedback(tone=tone, zone=zone_of(forward, right), lean=lean)

    def view(self) -> View:
        if self.calibration:
            return lean_view(self.run.update, self._lean, self.calibration, self.run.settings)
        attempt = self._calibrating.attempt if self._calibrating.under_way else None
        left_s = attempt.due_s - self._sampled_s if attempt else None
        return calibration_view(left_s, self.run.settings)

    def score(self, seconds: float, in_target: bool) -> None:
        run = self.run
        self._watch_for_a_slip(seconds)
        heard = not run.muted and run.settings.sound_mode != "off"
        if run.settings.auto_difficulty and heard and not run.settings.target_deg:
            self._recent_score.add(seconds, in_target)
        if self._recent_score.total_s >= REVIEW_S:
            factor = adapted_target(self._recent_score, run.settings)
            self._recent_score = TimeInTarget()
            if factor != run.settings.target_factor:
                run.settings = replace(run.settings, target_factor=factor)
                run.emit(Adapted(run.now_s, factor))

    def interrupt(self, hole: bool) -> None:
        self._calibrating.abandon("the data had a hole" * hole, "Check the sensor's link.")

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
        self._calibrating.abandon()

    def recentre(self) -> None:
        assert self.calibration is not None
        frame = replace(self.calibration.frame, centre=self._recent_mean)
        self._adopt(replace(self.calibration, frame=frame))
        text = "Re-centred: the present stance is the middle."
        self.run.tell(inform(Topic.CALIBRATION, text, "centre"))

    def _watch_for_a_slip(self, seconds: float) -> None:
        # A slipped sensor cannot be told from a held lean, which must not stop the tone.
        before_s = self._past_limit_s
        self._past_limit_s = before_s + seconds if self.run.update.zone is Zone.LIMIT else 0.0
        if before_s < SLIP_S <= self._past_limit_s:
            self.run.signal(Signal.ATTENTION)
            text = f"Past the limit for {SLIP_S:g} s."
            remedy = (
                "Open your eyes. If you stand upright, the sensor has slipped: straighten it and "
                "calibrate again."
            )
            self.run.tell(warn(Topic.CALIBRATION, text, remedy, "slip", Action.RECALIBRATE))
        elif before_s >= SLIP_S > self._past_limit_s:
            self.run.tell(inform(Topic.CALIBRATION, "Back within the limit.", "slip"))

    def _adopt(self, calibration: Calibration) -> None:
        self.calibration, self._ever_calibrated = calibration, True
        self.run.emit(Calibrated(self.run.now_s, calibration))
