"""What one body segment is doing, in terms that do not depend on how its sensor is mounted.

A sample is only added to a sum; the measures are renewed from the sums about 30 times a second.
"""

from math import exp, hypot, inf, sqrt

from biofeedback.motion.vectors import angle_deg
from biofeedback.sample import Sample, Vector

TICK_S = 0.029
SILENT_S = 0.5
POSE_S = 0.15
MEAN_S = 1.0
REST_S = 0.4
ENVELOPE_S = 0.3
QUIET_SHAKE = 0.35  # m/s²
QUIET_FOR_S = 0.3
HEEL_STRIKE = 0.3  # m/s²
STEP_PERIOD_S = (0.25, 1.3)


class SegmentMotion:
    """Accelerations are in m/s² and rates in rad/s. A `_peak` is a quickly fading maximum.

    pose: smoothed acceleration. mean: the same over about a second, taken as the vertical.
    bounce: upward acceleration that neither a tilt nor a horizontal push can explain.
    sway_peak: horizontal acceleration. shake: any quick change. rate: None without a gyroscope.
    heel_strikes: upward jolts in a row at a walking pace, the first of them at `rhythm_from_s`.
    """

    def __init__(self, first: Sample) -> None:
        self.upright: Vector | None = None
        self.time_s = self.rhythm_from_s = self.heel_strike_s = -inf
        self.pose = self.mean = first.acc
        self.size = self.gravity = hypot(*first.acc)
        self.bounce = self.sway_peak = self.shake = self.shake_peak = self.rate_peak = 0.0
        self.rate: float | None = None
        self.quiet_s = 0.0
        self.heel_strikes = 0
        self._age_s = 0.0
        self._rested = self._dipped = False
        self._bias: Vector = (0.0, 0.0, 0.0)
        self._ax = self._ay = self._az = self._gx = self._gy = self._gz = 0.0
        self._count = self._gyr_count = 0

    def add(self, sample: Sample) -> bool:
        """True if the measures were renewed."""
        x, y, z = sample.acc
        self._ax += x
        self._ay += y
        self._az += z
        self._count += 1
        if sample.gyr is not None:
            x, y, z = sample.gyr
            self._gx += x
            self._gy += y
            self._gz += z
            self._gyr_count += 1
        elapsed_s = sample.time_s - self.time_s
        if elapsed_s < TICK_S:
            return False
        if elapsed_s > SILENT_S:
            self._restart(sample)
        else:
            fade = exp(-elapsed_s / ENVELOPE_S)
            self._measure_acceleration(elapsed_s, fade)
            self._measure_rotation(elapsed_s, fade)
            self._count_heel_strikes(sample.time_s)
        self.time_s = sample.time_s
        self._ax = self._ay = self._az = self._gx = self._gy = self._gz = 0.0
        self._count = self._gyr_count = 0
        return True

    def tilt_deg(self) -> float:
        """Angle from upright; 0 while upright is unknown."""
        return angle_deg(self.pose, self.upright) if self.upright else 0.0

    def _restart(self, sample: Sample) -> None:
        # A change across a gap in the data must not count as movement.
        self.pose = self.mean = sample.acc
        self.bounce = self.shake = self.quiet_s = self._age_s = 0.0
        self.rate = None
        self.heel_strikes = 0

    def _measure_acceleration(self, elapsed_s: float, fade: float) -> None:
        count = self._count
        x, y, z = self._ax / count, self._ay / count, self._az / count
        size = self.size = hypot(x, y, z)

        px, py, pz = self.pose
        dx, dy, dz = x - px, y - py, z - pz
        k = elapsed_s / (POSE_S + elapsed_s)
        self.pose = px + k * dx, py + k * dy, pz + k * dz
        shake = self.shake = hypot(dx, dy, dz)
        faded = self.shake_peak * fade
        self.shake_peak = shake if shake > faded else faded

        mx, my, mz = self.mean
        along = (x * mx + y * my + z * mz) / (hypot(mx, my, mz) or 1.0)
        sway, faded = sqrt(abs(size * size - along * along)), self.sway_peak * fade
        self.sway_peak = sway if sway > faded else faded
        age_s = self._age_s = self._age_s + elapsed_s
        k = elapsed_s / ((age_s if age_s < MEAN_S else MEAN_S) + elapsed_s)
        self.mean = mx + k * (x - mx), my + k * (y - my), mz + k * (z - mz)

        # A tilt only shortens the vertical part, and a horizontal push only lengthens the whole.
        gravity = self.gravity
        self.bounce = (
            along - gravity if along > gravity else size - gravity if size < gravity else 0.0
        )

        # Cheap sensors misread gravity by up to 0.5 m/s², and differently in each pose.
        self.quiet_s = self.quiet_s + elapsed_s if shake < QUIET_SHAKE else 0.0
        if self.quiet_s > QUIET_FOR_S:
            self._rested = True
            self.gravity += (size - gravity) * elapsed_s / (REST_S + elapsed_s)
            if self.upright is None:
                self.upright = self.pose
        elif not self._rested:
            self.gravity += k * (size - gravity)

    def _measure_rotation(self, elapsed_s: float, fade: float) -> None:
        count = self._gyr_count
        if not count:
            self.rate = None
            return
        x, y, z = self._gx / count, self._gy / count, self._gz / count
        bx, by, bz = self._bias
        x, y, z = x - bx, y - by, z - bz
        # Twisting about the vertical needs no step, so it is left out.
        px, py, pz = self.pose
        twist = (x * px + y * py + z * pz) / (hypot(px, py, pz) or 1.0)
        rate = self.rate = sqrt(abs(x * x + y * y + z * z - twist * twist))
        faded = self.rate_peak * fade
        self.rate_peak = rate if rate > faded else faded
        if self.quiet_s > QUIET_FOR_S:
            k = elapsed_s / (MEAN_S + elapsed_s)
            self._bias = bx + k * x, by + k * y, bz + k * z

    def _count_heel_strikes(self, time_s: float) -> None:
        since_s = time_s - self.heel_strike_s
        if since_s > STEP_PERIOD_S[1]:
            self.heel_strikes = 0
        if self.bounce < -HEEL_STRIKE:
            self._dipped = True
        elif self._dipped and self.bounce > HEEL_STRIKE + 0.15 * self.sway_peak:
            self._dipped = False
            if since_s > STEP_PERIOD_S[0]:
                if not self.heel_strikes:
                    self.rhythm_from_s = time_s
                self.heel_strikes += 1
                self.heel_strike_s = time_s
