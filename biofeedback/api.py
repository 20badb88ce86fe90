"""The public Python API, kept for good."""

import os
from collections.abc import Iterable, Iterator

from biofeedback.engine.engine import Engine
from biofeedback.engine.entries import Update
from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.presets import DEFAULT_PRESET, chosen_values
from biofeedback.records.recording import open_recording
from biofeedback.sample import Sample, plausible
from biofeedback.settings import Settings

__all__ = [
    "BiofeedbackError",
    "InputError",
    "Sample",
    "Settings",
    "Update",
    "feedback_for",
    "load_settings",
    "read_samples",
]


def load_settings(preset: str | os.PathLike[str] = DEFAULT_PRESET, **values: object) -> Settings:
    """A preset, by name or path, with some values replaced."""
    return Settings().changed(chosen_values(os.fspath(preset), values))


def read_samples(recording: str | os.PathLike[str]) -> Iterator[Sample]:
    """The samples of a file, a folder, a session's id or "latest", timed from its start."""
    return open_recording(os.fspath(recording)).samples()


def feedback_for(samples: Iterable[Sample], settings: Settings) -> Iterator[Update]:
    """The updates that the live loop gives for samples whose times start near 0."""
    updates: list[Update] = []
    engine = Engine(settings, lambda update, _: updates.append(update), lambda _: None)
    for sample in samples:
        if plausible(sample.acc):
            engine.feed(sample)
        yield from updates
        updates.clear()
    engine.finish(engine.now_s)
    yield from updates
    if engine.obstacle:
        raise engine.obstacle
