"""Hard limits on joint angles, which warn before they are reached."""

from enum import IntEnum

from biofeedback.settings import JOINTS, NO_ANGLE_LIMIT, Settings

LOOK_AHEAD_S = 0.5  # to hear the warning and stop


class Nearness(IntEnum):
    CLEAR = 0
    NEAR = 1
    PAST = 2


def joint_limits(settings: Settings) -> dict[str, tuple[float, float]]:
    """The lowest and highest angle (degrees) of each joint that has a limit."""
    limits = {
        joint: (getattr(settings, f"{joint}_min_deg"), getattr(settings, f"{joint}_max_deg"))
        for joint in JOINTS
    }
    return {
        joint: ends for joint, ends in limits.items() if ends != (-NO_ANGLE_LIMIT, NO_ANGLE_LIMIT)
    }


def nearness(
    degrees: float, speed_deg_s: float, ends: tuple[float, float], margin_deg: float
) -> tuple[Nearness, float]:
    """How near the angle is, or is about to be, to a limit; and that limit."""
    ahead = degrees + speed_deg_s * LOOK_AHEAD_S
    for limit, sign in ((ends[1], 1), (ends[0], -1)):
        if abs(limit) < NO_ANGLE_LIMIT and sign * (degrees - limit) >= 0:
            return Nearness.PAST, limit
    for limit, sign in ((ends[1], 1), (ends[0], -1)):
        room = min(sign * (limit - degrees) - margin_deg, sign * (limit - ahead))
        if abs(limit) < NO_ANGLE_LIMIT and room <= 0:
            return Nearness.NEAR, limit
    return Nearness.CLEAR, 0.0
