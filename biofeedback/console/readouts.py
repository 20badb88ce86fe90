"""A snapshot in words. Every state has its own words, so colour is never the only sign."""

import math
import textwrap

from rich.style import Style

from biofeedback.console.keys import with_key
from biofeedback.console.letters import large
from biofeedback.console.lines import BAD, BOLD, CAUTION, FAINT, GOOD, PLAIN, Line, text
from biofeedback.engine.cue import amplitude
from biofeedback.engine.view import Headline, Mood
from biofeedback.notices import Notice
from biofeedback.runtime.snapshot import Snapshot
from biofeedback.sensors.freshness import LIMIT_S
from biofeedback.sensors.nodes import NodeStatus
from biofeedback.sound.phone_output import ON_PHONE
from biofeedback.sound.status import AudioStatus

_METER_DB = 45
_PAGE_S = 3.0
_SILENT_S = 2 * LIMIT_S
NODE_COLUMNS = 40


STYLES = {Mood.NEUTRAL: BOLD, Mood.GOOD: GOOD, Mood.CAUTION: CAUTION, Mood.BAD: BAD}


def banner(shown: Headline, width: int) -> list[Line]:
    return [[text(row.center(width), STYLES[shown.mood])] for row in large(shown.words)]


def spread(left: Line, right: Line, width: int) -> Line:
    used = sum(segment.cell_length for segment in (*left, *right))
    return [*left, text(" " * max(1, width - used)), *right]


def sound_line(snapshot: Snapshot, width: int) -> Line:
    update, cap = snapshot.update, amplitude(snapshot.settings.volume_db)
    heard = update.gain_left or update.gain_right
    pitch = f"{update.freq_hz:4.0f} Hz" if heard else "  muted" if snapshot.muted else " silent"
    cells = max(5, min(16, (width - 68) // 2))
    left = [text(f" Pitch {pitch}", BOLD)]
    for ear, gain in (("L", update.gain_left), ("R", update.gain_right)):
        filled = max(0, round(cells * (1 + 20 * math.log10(gain / cap) / _METER_DB))) if gain else 0
        level = f"{20 * math.log10(gain):3.0f}" if gain > 2e-5 else " --"
        left += [text(f"  {ear} {'█' * filled}"), text("░" * (cells - filled), FAINT)]
        left.append(text(f" {level} dB"))
    share = snapshot.in_target_share
    in_target = "--" if share is None else f"{share:.0%}"
    score = f"In target {in_target}  " * snapshot.info.has_target
    return spread(left, [text(f"{score}{(snapshot.activity or '').title()} ", BOLD)], width)


def _node_cell(node: NodeStatus) -> tuple[str, Style]:
    name = node.name.replace("upper_", "").replace("_left", " L").replace("_right", " R")[:14]
    if node.age_s > _SILENT_S:
        return f"{name} ! silent for {node.age_s:.0f} s", BAD
    loss = "--" if node.loss is None else f"{node.loss:.0%}"
    battery = "--" if node.battery is None else f"{node.battery:.0%}"
    rate, age = f"{node.rate_hz:.0f}Hz", f"{node.age_s * 1000:2.0f}ms"
    return f"{name} {rate} loss {loss} age {age} bat {battery}", PLAIN


def _audio_cell(audio: AudioStatus | None) -> tuple[str, Style]:
    if audio is None:
        return "No audio output", CAUTION
    if audio.device == ON_PHONE:
        return "Sound on the phone", PLAIN
    latency = "--" if audio.latency_s is None else f"{audio.latency_s * 1000:.0f} ms"
    return f"Own latency {latency}, {audio.underruns} underruns", PLAIN


def health_lines(snapshot: Snapshot, width: int, rows: int) -> list[Line]:
    """A cell for each node and one for the audio. Nodes that do not fit take turns."""
    cells = [_node_cell(node) for node in snapshot.nodes]
    columns = max(1, width // NODE_COLUMNS)
    room = max(1, columns * rows - 1)
    last, style = _audio_cell(snapshot.audio)
    if len(cells) > room:
        pages = math.ceil(len(cells) / room)
        page = int(snapshot.time_s / _PAGE_S) % pages
        cells, last = cells[page * room : (page + 1) * room], f"{last} ({page + 1}/{pages})"
    cell_width = width // columns - 1
    segments = [
        text(f" {words[:cell_width]:{cell_width}}", style)
        for words, style in [*cells, (last, style)]
    ]
    return [segments[start : start + columns] for start in range(0, len(segments), columns)]


def message_lines(notices: list[Notice], width: int, rows: int) -> list[Line]:
    lines = [
        [text(row, BAD if notice.warning else PLAIN)]
        for notice in notices
        for row in textwrap.wrap(
            with_key(notice),
            max(width, 10),
            initial_indent=" ! " if notice.warning else "   ",
            subsequent_indent="   ",
        )
    ]
    if len(lines) > rows > 0:
        lines[rows - 1] = [text("   There is more: press H to read it.", BOLD)]
    return lines
