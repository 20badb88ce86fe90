"""The target that would bring the time in target to a goal."""

import math

from biofeedback.engine.score import TimeInTarget
from biofeedback.settings import Settings

REVIEW_S = 5.0
_MAX_STEP = 0.1  # the target changes by a tenth at most, so that the wearer hardly notices
_GAIN = 0.4


def adapted_target(recent: TimeInTarget, settings: Settings) -> float:
    """The next target_factor: narrower if the wearer beats the goal, wider if they miss it."""
    shortfall = settings.auto_goal_percent / 100 - recent.in_target_s / recent.total_s
    factor = settings.target_factor * math.exp(max(-_MAX_STEP, min(_MAX_STEP, _GAIN * shortfall)))
    bounded = max(settings.auto_min_factor, min(settings.auto_max_factor, round(factor, 3)))
    return bounded if bounded < settings.limit_factor else settings.target_factor
