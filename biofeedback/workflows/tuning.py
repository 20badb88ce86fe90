"""Tuning a live run: the rows that a mode offers, and what one step of each changes."""

import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

from biofeedback.presets import config_files, load_preset, save_preset
from biofeedback.runtime.live import LiveRun
from biofeedback.settings import Setting, Settings, Value, checked_values

Item = TypeVar("Item")
PRESET = "preset"
# A held key repeats faster than the engine's answer comes back.
_AHEAD_OF_THE_RUN_S = 0.4
_FIXED_BY = {"target_factor": "target_deg", "limit_factor": "limit_deg"}
_UPDATES_MS = (0, 10, 20, 30, 50, 75, 100, 150, 200)
# Backward and forward, for a centre of 400 Hz. They move with it.
_PITCHES_HZ = ((330, 490), (270, 600), (200, 800), (150, 1000), (120, 1300), (100, 1600))
_SOUNDS = {"continuous": "always on", "silent_target": "off target", "off": "signals only"}


class Row(NamedTuple):
    key: str
    label: str
    value: str


class Tuner:
    """Its methods raise InputError where a change is refused."""

    def __init__(self, live: LiveRun) -> None:
        info = live.plan.info
        self.keys = [*(setting.key for setting in info.settings), *info.tuning]
        self._live, self._preset = live, live.plan.preset
        self._sent = self._preset_settings = live.plan.settings
        self._sent_at = 0.0

    @property
    def settings(self) -> Settings:
        snapshot, ahead = (
            self._live.snapshot,
            time.monotonic() < self._sent_at + _AHEAD_OF_THE_RUN_S,
        )
        return snapshot.settings if snapshot and not ahead else self._sent

    def rows(self) -> list[Row]:
        settings = self.settings
        preset = Row(PRESET, "Preset", self._preset + "*" * (settings != self._preset_settings))
        return [preset if key == PRESET else _row(key, settings) for key in self.keys]

    def turn(self, key: str, step: int) -> str:
        """Returns what to say of it, if anything."""
        if key != PRESET:
            self.change(_turned(key, self.settings, step))
            return ""
        # The name moves on first, so that a broken file can be stepped past.
        self._preset = _next_in(list(config_files("preset")), self._preset, step)
        preset = load_preset(self._preset, self._live.plan.info.default_settings())
        self.change(preset.values)
        self._preset_settings = self._sent
        return f"{preset.name}: {preset.description}"

    def change(self, values: Mapping[str, object]) -> None:
        before = self.settings
        changes = {k: v for k, v in checked_values(values, before).items() if v != before[k]}
        self._sent, self._sent_at = before.changed(changes), time.monotonic()
        if changes:
            self._live.change(changes)

    def save_as(self, name: str) -> None:
        save_preset(name, settings := self.settings)
        self._preset, self._preset_settings = name, settings


def _row(key: str, settings: Settings) -> Row:
    setting, value = settings.declared[key], settings[key]
    match key:
        case "target_factor" | "limit_factor" if fixed := settings[_FIXED_BY[key]]:
            shown = f"{fixed:.2f}° fixed"
        case "target_factor" | "limit_factor":
            shown = f"{value:.1f} {'base ' * bool(settings.baseline_ap_deg)}SD"
        case "forward_hz":
            return Row(key, "Pitch", f"{settings.backward_hz:.0f}-{value:.0f} Hz")
        case "update_ms" if not value:
            shown = "each sample"
        case "auto_difficulty" if value:
            shown = f"{settings.auto_goal_percent:g}% goal"
        case _ if setting.choices:
            shown = _SOUNDS.get(value, value) if key == "sound_mode" else value
        case _ if isinstance(value, bool):
            shown = "on" if value else "off"
        case _:
            shown = f"{value:g} {setting.unit}".replace(" °", "°").rstrip()
    return Row(key, setting.label, shown)


def _turned(key: str, settings: Settings, step: int) -> dict[str, Value]:
    if key == "update_ms":
        rung = _rung(_UPDATES_MS, settings.update_ms, step)
        return {} if rung is None else {key: float(_UPDATES_MS[rung])}
    if key == "forward_hz":
        scale = settings.centre_hz / 400
        rung = _rung([high for _, high in _PITCHES_HZ], round(settings.forward_hz / scale), step)
        pitches = () if rung is None else _PITCHES_HZ[rung]
        return {name: hz * scale for name, hz in zip(("backward_hz", key), pitches, strict=False)}
    if key in _FIXED_BY and settings[fixed := _FIXED_BY[key]]:
        setting = settings.declared[fixed]
        return {fixed: _stepped(setting, settings[fixed], step) or setting.step}  # 0 would unfix it
    return {key: _stepped(settings.declared[key], settings[key], step)}


def _stepped(setting: Setting, value: Value, step: int) -> Value:
    if isinstance(value, bool):
        return not value
    if isinstance(value, str):
        return _next_in(setting.choices, value, step)
    stepped = round((round(value / setting.step) + step) * setting.step, 6)
    return float(max(setting.lowest, min(setting.highest, stepped)))


def _next_in(items: Sequence[Item], present: Item, step: int) -> Item:
    return items[(items.index(present) + step) % len(items)] if present in items else items[0]


def _rung(ladder: Sequence[int], present: float, step: int) -> int | None:
    """The index of the next rung above or below, if there is one."""
    beyond = [index for index, value in enumerate(ladder) if (value - present) * step > 0]
    return beyond[0 if step > 0 else -1] if beyond else None
