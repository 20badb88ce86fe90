"""Hear your balance. The names in __all__ are the public API; everything else is internal."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Bar",
    "Beat",
    "BiofeedbackError",
    "Count",
    "Feedback",
    "Headline",
    "InputError",
    "Mode",
    "ModeInfo",
    "Mood",
    "Quantity",
    "Recording",
    "Sample",
    "Setting",
    "Settings",
    "Signal",
    "State",
    "Target",
    "Tone",
    "Update",
    "View",
    "Zone",
    "feedback_for",
    "lean_tone",
    "live_run",
    "load_settings",
    "read_samples",
]
_HOMES = (
    "errors",
    "sample",
    "settings",
    "engine.cue",
    "engine.view",
    "engine.mode_info",
    "engine.entries",
    "engine.mode",
    "modes.lean_tone",
    "api",
)

if TYPE_CHECKING:
    from biofeedback.api import Recording, feedback_for, live_run, load_settings, read_samples
    from biofeedback.engine.cue import Beat, Signal, Tone
    from biofeedback.engine.entries import State, Update, Zone
    from biofeedback.engine.mode import Feedback, Mode
    from biofeedback.engine.mode_info import ModeInfo, Quantity
    from biofeedback.engine.view import Bar, Count, Headline, Mood, Target, View
    from biofeedback.errors import BiofeedbackError, InputError
    from biofeedback.modes.lean_tone import lean_tone
    from biofeedback.sample import Sample
    from biofeedback.settings import Setting, Settings
else:

    def __getattr__(name: str) -> object:
        # Loaded on first use, so that the command line and its processes start quickly.
        for home in _HOMES if name in __all__ else ():
            if found := getattr(import_module(f"biofeedback.{home}"), name, None):
                return found
        raise AttributeError(f"module 'biofeedback' has no attribute {name!r}")
