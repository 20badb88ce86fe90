"""Every setting, with its range. A Settings object that exists is valid."""

import difflib
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, Literal

import msgspec
import msgspec.inspect

from biofeedback.errors import InputError

Axis = Literal["+x", "-x", "+y", "-y", "+z", "-z"]
SoundMode = Literal["continuous", "silent_target", "alarm", "off"]
Value = bool | float | str

JOINTS = ("knee", "hip", "elbow", "shoulder")
NO_ANGLE_LIMIT = 180.0
ANGLE_LIMITS = tuple(f"{joint}_{end}_deg" for joint in JOINTS for end in ("min", "max"))
RANGES: dict[str, tuple[float, float]] = {
    **dict.fromkeys(ANGLE_LIMITS, (-NO_ANGLE_LIMIT, NO_ANGLE_LIMIT)),
    "limit_margin_deg": (0, 45),
    "target_factor": (0.1, 100),
    "limit_factor": (0.2, 500),
    "target_deg": (0, 30),
    "limit_deg": (0, 60),
    "baseline_ap_deg": (0, 30),
    "baseline_ml_deg": (0, 30),
    "calibration_s": (0.5, 300),
    "update_ms": (0, 1000),
    "smoothing_hz": (0.2, 100),
    "volume_db": (-60, 0),
    "level_range_db": (0, 60),
    "centre_hz": (100, 4000),
    "forward_hz": (100, 4000),
    "backward_hz": (50, 4000),
    "heart_rate_max": (0, 250),
    "heart_rate_min": (0, 250),
    "spo2_min": (0, 100),
    "auto_goal_percent": (5, 99),
    "auto_min_factor": (0.1, 100),
    "auto_max_factor": (0.1, 100),
}


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    """How lean becomes sound. docs/settings.md explains each field."""

    target_factor: float = 1.5
    limit_factor: float = 10.0
    calibration_s: float = 10.0
    update_ms: float = 50.0
    smoothing_hz: float = 4.0
    forward: Axis = "-z"
    stance_gate: bool = True
    volume_db: float = -12.0
    level_range_db: float = 30.0
    curve: Literal["sigmoid", "linear"] = "sigmoid"
    centre_hz: float = 400.0
    forward_hz: float = 1000.0
    backward_hz: float = 150.0
    timbre: Literal["pure", "rich"] = "pure"
    sound_mode: SoundMode = "continuous"
    swap_ears: bool = False
    auto_difficulty: bool = False
    auto_goal_percent: float = 70.0
    auto_min_factor: float = 1.0
    auto_max_factor: float = 4.0
    heart_rate_min: float = 0.0
    heart_rate_max: float = 0.0
    spo2_min: float = 0.0
    knee_min_deg: float = -NO_ANGLE_LIMIT
    knee_max_deg: float = NO_ANGLE_LIMIT
    hip_min_deg: float = -NO_ANGLE_LIMIT
    hip_max_deg: float = NO_ANGLE_LIMIT
    elbow_min_deg: float = -NO_ANGLE_LIMIT
    elbow_max_deg: float = NO_ANGLE_LIMIT
    shoulder_min_deg: float = -NO_ANGLE_LIMIT
    shoulder_max_deg: float = NO_ANGLE_LIMIT
    limit_margin_deg: float = 10.0
    target_deg: float = 0.0
    limit_deg: float = 0.0
    baseline_ap_deg: float = 0.0
    baseline_ml_deg: float = 0.0
    strict_updates: bool = False
    wear_check: bool = True
    fall_alarm: bool = True

    def __post_init__(self) -> None:
        for key, (low, high) in RANGES.items():
            if not low <= getattr(self, key) <= high:
                raise InputError(f"{key} cannot be {getattr(self, key):g}. Give {_allowed(key)}.")
        for key, choices in _choices().items():
            if getattr(self, key) not in choices:
                raise InputError(f"{key} cannot be {getattr(self, key)!r}. Give {_allowed(key)}.")
        self._check_together()

    def _check_together(self) -> None:
        for low, high in zip(ANGLE_LIMITS[::2], ANGLE_LIMITS[1::2], strict=True):
            if getattr(self, low) >= getattr(self, high):
                raise InputError(f"{high} must exceed {low}. Change one.")
        if 0 < self.update_ms < 1:
            raise InputError("update_ms is in milliseconds. Give 1 or more, or 0 for every sample.")
        if self.limit_factor <= self.target_factor:
            raise InputError(
                f"limit_factor ({self.limit_factor:g}) must exceed target_factor "
                f"({self.target_factor:g}). Raise the limit or narrow the target."
            )
        if 0 < self.limit_deg <= self.target_deg:
            raise InputError(
                f"limit_deg ({self.limit_deg:g}) must exceed target_deg ({self.target_deg:g}). "
                "Raise the limit or narrow the target."
            )
        if 0 < self.heart_rate_max <= self.heart_rate_min:
            raise InputError("heart_rate_max must exceed heart_rate_min, or be 0 for no limit.")
        if self.auto_min_factor > self.auto_max_factor:
            raise InputError("auto_min_factor cannot exceed auto_max_factor. Swap them.")
        if not self.backward_hz < self.centre_hz < self.forward_hz:
            raise InputError(
                "The pitches must rise from backward_hz through centre_hz to forward_hz, not "
                f"{self.backward_hz:g}, {self.centre_hz:g}, {self.forward_hz:g}. Change one."
            )

    @property
    def quick(self) -> bool:
        """Updates come so often that the tone takes its shortest ramp between them."""
        return self.update_ms < 20

    @property
    def target_is_fixed(self) -> bool:
        """Its size does not come from this run's calibration, so runs can be compared."""
        return bool(self.target_deg or (self.baseline_ap_deg and self.baseline_ml_deg))

    def changed(self, values: Mapping[str, object]) -> "Settings":
        """A copy with these values, which may be given as text."""
        merged: dict[str, Any] = values_of(self) | checked_values(values)
        return Settings(**merged)


def values_of(settings: Settings) -> dict[str, Value]:
    return msgspec.structs.asdict(settings)


def checked_values(values: Mapping[str, object]) -> dict[str, Value]:
    """Check each key and convert each value to its setting's type."""
    defaults = values_of(Settings())
    checked: dict[str, Value] = {}
    for key, value in values.items():
        if key not in defaults:
            raise InputError(f"There is no setting {key!r}. {suggestion(key, defaults)}")
        try:
            checked[key] = _convert(value, type(defaults[key]))
        except ValueError:
            raise InputError(f"{key} cannot be {value!r}. Give {_allowed(key)}.") from None
    return checked


def suggestion(name: str, known: Iterable[str]) -> str:
    names = list(known)
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    return f"Did you mean {nearest[0]}?" if nearest else f"Choose from: {', '.join(names)}."


def _convert(value: object, kind: type) -> Value:
    text = str(value).strip().lower()
    if kind is float:
        return float(text)
    if kind is bool:
        return bool(("false", "true", "no", "yes", "off", "on", "0", "1").index(text) % 2)
    return "+" + text if text in ("x", "y", "z") else text


@cache
def _choices() -> dict[str, tuple[object, ...]]:
    info = msgspec.inspect.type_info(Settings)
    assert isinstance(info, msgspec.inspect.StructType)
    return {
        field.name: field.type.values
        for field in info.fields
        if isinstance(field.type, msgspec.inspect.LiteralType)
    }


def _allowed(key: str) -> str:
    if key in RANGES:
        return "a number from {:g} to {:g}".format(*RANGES[key])
    if key in _choices():
        return "one of " + ", ".join(map(str, _choices()[key]))
    return "true or false"
