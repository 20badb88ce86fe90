"""The training screen's keys and buttons."""

import time
from collections.abc import Mapping
from typing import ClassVar

from textual.binding import Binding, BindingType

from biofeedback.console.dashboard import Dashboard, Key
from biofeedback.console.dialogs import Form
from biofeedback.console.lines import Line
from biofeedback.console.tuning import KNOBS, PRESET, next_in, tuning_lines
from biofeedback.engine.entries import Action
from biofeedback.errors import InputError
from biofeedback.presets import config_files, load_preset, save_preset
from biofeedback.runtime.live import LiveRun
from biofeedback.runtime.snapshot import Snapshot
from biofeedback.settings import checked_values, values_of

# A held key repeats faster than the engine's answer comes back.
_TRUST_OWN_CHANGE_S = 0.4
_HELP = """\
The dot is the wearer, seen from above. The solid box is the target and the dotted box the limit; \
the middle is magnified. Pitch rises forward and falls backward. The tone moves to the side of the \
lean, and grows louder away from the target.

Up, Down     choose a setting      Left, Right  change it (or - and +)
M            mute everything       P or Space   pause
C            calibrate again       R            re-centre on this stance
E            mark an event         S            save as a preset
A            automatic difficulty  G            joint angles, or the sway
Z            zero the angles       D            fix the regions in degrees
K            confirm after a fall  Q            quit

SD is the size of the wearer's own sway during calibration."""


class Training(Dashboard):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up,shift+tab", "move(-1)"),
        Binding("down,tab", "move(1)"),
        Binding("left,minus", "turn(-1)"),
        Binding("right,plus,equals_sign", "turn(1)"),
        Binding("p,P,space", "pause"),
        Binding("c,C", "command('recalibrate')"),
        Binding("r,R", "command('recentre')"),
        Binding("e,E", "mark"),
        Binding("s,S", "save"),
        Binding("g,G", "angles"),
        Binding("a,A", "auto"),
        Binding("d,D", "fix"),
    ]
    HELP = _HELP

    def __init__(self, live: LiveRun, preset: str) -> None:
        super().__init__(live)
        self._settings = self._preset_settings = live.plan.settings
        self._preset = preset
        self._changed_at = 0.0
        self._chosen = self._marks = 0

    def side_panel(self, snapshot: Snapshot) -> tuple[str, list[Line]]:
        if time.monotonic() > self._changed_at + _TRUST_OWN_CHANGE_S:
            self._settings = snapshot.settings
        preset = self._preset + "*" * (self._settings != self._preset_settings)
        lines = tuning_lines(self._settings, snapshot.calibration, preset, self._chosen)
        return "Tune: arrows or click", lines

    def keys(self) -> list[Key]:
        return [
            ("P", "Go on" if self.paused else "Pause", "pause"),
            ("C", "Calibrate", "command('recalibrate')"),
            ("R", "Centre", "command('recentre')"),
            ("E", "Mark", "mark"),
            ("S", "Save", "save"),
            ("G", "Sway" if self.showing_angles else "Angles", "angles"),
        ]

    def action_move(self, step: int) -> None:
        self._chosen = (self._chosen + step) % len(KNOBS)

    def action_choose(self, index: int) -> None:
        self._chosen = index

    def action_turn(self, step: int, index: int | None = None) -> None:
        self._chosen = self._chosen if index is None else index
        knob = KNOBS[self._chosen]
        try:
            if knob.label == PRESET:
                self._turn_preset(step)
            elif (values := knob.turned(self._settings, step)).get("auto_difficulty"):
                self.action_auto()
            else:
                self._change(values)
        except InputError as error:
            self.say(f"Not changed. {error}")

    def action_angles(self) -> None:
        self.showing_angles = not self.showing_angles

    def action_mark(self) -> None:
        self._marks += 1
        self.live.command(Action.MARK, f"Mark {self._marks}")
        self.say(f"Mark {self._marks} is in the recording.")

    def action_save(self) -> None:
        def save(name: str) -> None:
            save_preset(name, self._settings)
            self._preset, self._preset_settings = name, self._settings
            self.say(f'Saved. Choose it under Preset, or start with --preset "{name}".')

        self.app.push_screen(Form("Save these settings as a preset", {"Name": ""}, save))

    def action_auto(self) -> None:
        fields = {
            "auto_goal_percent": "Goal: time in target, in percent",
            "auto_min_factor": "Narrowest target, in SD",
            "auto_max_factor": "Widest target, in SD",
        }

        def turn_on(*texts: str) -> None:
            self._change({"auto_difficulty": True, **dict(zip(fields, texts, strict=True))})

        present = {label: f"{getattr(self._settings, key):g}" for key, label in fields.items()}
        self.app.push_screen(Form("Adjust the target automatically", present, turn_on))

    def action_fix(self) -> None:
        def fix(target: str, limit: str) -> None:
            self._change({"target_deg": target, "limit_deg": limit})

        present = {
            "Target, in degrees (0: from the sway)": f"{self._settings.target_deg:g}",
            "Limit, in degrees (0: from the sway)": f"{self._settings.limit_deg:g}",
        }
        self.app.push_screen(Form("Fix the regions, so that days can be compared", present, fix))

    def _turn_preset(self, step: int) -> None:
        # The name moves on first, so that a broken file can be stepped past.
        self._preset = next_in(list(config_files("preset")), self._preset, step)
        preset = load_preset(self._preset)
        self._change(preset.values)
        self._preset_settings = self._settings
        self.say(f"{preset.name}: {preset.description}")

    def _change(self, values: Mapping[str, object]) -> None:
        before = values_of(self._settings)
        changes = {k: value for k, value in checked_values(values).items() if value != before[k]}
        self._settings = self._settings.changed(changes)
        self._changed_at = time.monotonic()
        if changes:
            self.live.change(changes)
