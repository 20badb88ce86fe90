"""The knobs that the clinician turns: what each shows, and what one step of it changes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from biofeedback.console.lines import BOLD, KEY, PLAIN, Line, clickable, text
from biofeedback.modes.lean_tone import regions
from biofeedback.motion.calibration import Calibration, lean_deg
from biofeedback.settings import RANGES, Settings, Value

Item = TypeVar("Item")
PRESET = "Preset"
_UPDATES_MS = (0, 10, 20, 30, 50, 75, 100, 150, 200)
_PITCHES = ((330, 490), (270, 600), (200, 800), (150, 1000), (120, 1300), (100, 1600))
_MODES = {
    "continuous": "always on",
    "silent_target": "off target",
    "alarm": "alarm",
    "off": "signals only",
}


class Knob(NamedTuple):
    label: str
    shown: Callable[[Settings], str]
    turned: Callable[[Settings, int], dict[str, Value]]
    region: str = ""  # "target" or "limit": its size is also shown in degrees


def next_in(items: Sequence[Item], present: Item, step: int) -> Item:
    return items[(items.index(present) + step) % len(items)] if present in items else items[0]


def _stepper(key: str, size: float) -> Callable[[Settings, int], dict[str, Value]]:
    def turned(settings: Settings, step: int) -> dict[str, Value]:
        low, high = RANGES[key]
        value = round((round(getattr(settings, key) / size) + step) * size, 3)
        return {key: float(max(low, min(high, value)))}

    return turned


def _rung(ladder: Sequence[int], present: float, step: int) -> int | None:
    """The index of the next rung above or below, if there is one."""
    beyond = [index for index, value in enumerate(ladder) if (value - present) * step > 0]
    return beyond[0 if step > 0 else -1] if beyond else None


def _turn_update(settings: Settings, step: int) -> dict[str, Value]:
    rung = _rung(_UPDATES_MS, settings.update_ms, step)
    return {} if rung is None else {"update_ms": float(_UPDATES_MS[rung])}


def _turn_pitch(settings: Settings, step: int) -> dict[str, Value]:
    # The ladder is for a centre of 400 Hz, and moves with it.
    scale = settings.centre_hz / 400
    rung = _rung([high for _, high in _PITCHES], round(settings.forward_hz / scale), step)
    if rung is None:
        return {}
    return {"backward_hz": _PITCHES[rung][0] * scale, "forward_hz": _PITCHES[rung][1] * scale}


def _region_knob(region: str, step_sd: float, step_deg: float) -> Knob:
    factor, degrees = f"{region}_factor", f"{region}_deg"

    def shown(settings: Settings) -> str:
        if fixed := getattr(settings, degrees):
            return f"{fixed:.2f}° fixed"
        return f"{getattr(settings, factor):.1f} {'base ' * bool(settings.baseline_ap_deg)}SD"

    def turned(settings: Settings, step: int) -> dict[str, Value]:
        if not getattr(settings, degrees):
            return _stepper(factor, step_sd)(settings, step)
        return {degrees: _stepper(degrees, step_deg)(settings, step)[degrees] or step_deg}

    return Knob(region.title(), shown, turned, region)


VOLUME = Knob("Volume", lambda s: f"{s.volume_db:g} dB", _stepper("volume_db", 2))
KNOBS = (
    _region_knob("target", 0.1, 0.05),
    _region_knob("limit", 0.5, 0.25),
    VOLUME,
    Knob("Pitch", lambda s: f"{s.backward_hz:.0f}-{s.forward_hz:.0f} Hz", _turn_pitch),
    Knob("Update", lambda s: f"{s.update_ms:g} ms" if s.update_ms else "each sample", _turn_update),
    Knob(
        "Sound",
        lambda s: _MODES[s.sound_mode],
        lambda s, step: {"sound_mode": next_in(list(_MODES), s.sound_mode, step)},
    ),
    Knob(PRESET, lambda _: "", lambda *_: {}),
    Knob(
        "Auto",
        lambda s: f"{s.auto_goal_percent:g}% goal" if s.auto_difficulty else "off",
        lambda s, _: {"auto_difficulty": not s.auto_difficulty},
    ),
)


def tuning_lines(
    settings: Settings, calibration: Calibration | None, preset: str, chosen: int
) -> list[Line]:
    lines = []
    for index, knob in enumerate(KNOBS):
        value = preset if knob.label == PRESET else knob.shown(settings)
        button = KEY if index == chosen else BOLD
        choose = clickable(f"choose({index})", BOLD if index == chosen else PLAIN)
        lines.append(
            [
                text(f"{'>' if index == chosen else ' '}{knob.label:7}", choose),
                text("[-]", clickable(f"turn(-1, {index})", button)),
                text(value[:14].center(14), choose),
                text("[+]", clickable(f"turn(1, {index})", button)),
            ]
        )
        if knob.region:
            lines.append([text(_in_degrees(knob.region, settings, calibration), choose)])
    return lines


def _in_degrees(region: str, settings: Settings, calibration: Calibration | None) -> str:
    if calibration is None:
        return "  degrees: once calibrated"
    ap, ml = (lean_deg(getattr(each, region)) for each in regions(calibration, settings))
    return f"  ±{ap:.2f}° F/B  ±{ml:.2f}° L/R"
