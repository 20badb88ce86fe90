"""Runs a recording through the engine as fast as it will go."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path

from msgspec.structs import replace

from biofeedback.engine.cue import Cue, Signal
from biofeedback.engine.engine import Engine
from biofeedback.engine.entries import (
    Change,
    Command,
    Corrected,
    End,
    Entry,
    Event,
    Trial,
    Update,
    VitalSign,
)
from biofeedback.engine.playback import play_back
from biofeedback.errors import InputError
from biofeedback.modes.catalogue import Task
from biofeedback.records.export import output_file, output_text
from biofeedback.records.recording import Recording
from biofeedback.sample import TRUNK, Sample
from biofeedback.settings import Settings, Value

TRACE_HEADER = "time_s,state,ap,ml,zone,freq_hz,gain_left,gain_right\n"


def replay(
    recording: Recording,
    pinned: Mapping[str, Value],
    on_update: Callable[[Update, Cue], None],
    on_event: Callable[[Event], None],
) -> tuple[Engine, Cue]:
    """Returns the engine at the end, and the closing cue.

    A session replays with its own settings and changes, but for the `pinned` values.
    """
    header = recording.header
    settings = Settings().changed({**(header.settings if header else {}), **pinned})
    task = Task(header.mode, header.exercise, header.angles) if header else None
    engine = Engine(settings, on_update, on_event, task)
    end_s, ended = 0.0, False
    for entry in recording.entries():
        if isinstance(entry, Sample | Command | VitalSign | Corrected | Trial):
            engine.feed(entry)
        elif isinstance(entry, Change):
            values = {key: value for key, value in entry.values.items() if key not in pinned}
            engine.feed(Change(entry.time_s, values))
        elif isinstance(entry, Update | End):
            end_s, ended = entry.time_s, isinstance(entry, End)
    closing_cue = engine.finish(max(end_s, engine.now_s))
    if TRUNK not in engine.nodes_heard and not header:
        raise InputError(
            f"{recording.path} has no samples of a {TRUNK} sensor, which the tone follows. "
            "Name its columns trunk_acc_x, trunk_acc_y and trunk_acc_z."
        )
    if engine.obstacle:
        raise engine.obstacle
    return engine, closing_cue if ended and header else replace(closing_cue, signal=Signal.NONE)


def render(
    recording: Recording,
    pinned: Mapping[str, Value],
    wav_path: Path | None,
    trace_path: Path | None,
    on_entry: Callable[[Entry], None],
) -> None:
    """A session sounds as its wearer heard it, unless settings are `pinned`."""
    with ExitStack() as stack:
        wav = trace = None
        if wav_path:
            from biofeedback.sound.wav import WavWriter

            file = stack.enter_context(output_file(wav_path, recording.path))
            wav = stack.enter_context(closing(WavWriter(file)))
        if trace_path:
            trace = stack.enter_context(output_text(trace_path, recording.path))
            trace.write(TRACE_HEADER)

        def write(u: Update, cue: Cue) -> None:
            on_entry(u)
            if wav:
                wav.add(u.time_s, cue)
            if trace:
                trace.write(
                    f"{u.time_s:.4f},{u.state},{u.ap:.6f},{u.ml:.6f},{u.zone},"
                    f"{u.freq_hz:.3f},{u.gain_left:.7f},{u.gain_right:.7f}\n"
                )

        if recording.header and not pinned:
            end_s, closing_cue = play_back(recording, write, on_entry)
        else:
            engine, closing_cue = replay(recording, pinned, write, on_entry)
            end_s = engine.now_s
        if wav:
            wav.add(end_s, closing_cue)
            wav.finish()
