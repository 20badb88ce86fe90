"""The picture of a live run: where each part stands, and what goes into it."""

import math
from collections import deque
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.geometry import Size
from textual.screen import Screen

from biofeedback.console import plots, readouts
from biofeedback.console.angles import angle_lines
from biofeedback.console.dialogs import Page
from biofeedback.console.lines import BOLD, CAUTION, KEY, Line, Lines, clickable, text
from biofeedback.console.messages import Messages
from biofeedback.console.tuning import VOLUME
from biofeedback.engine.entries import Action, Notice, State
from biofeedback.modes.catalogue import BALANCE
from biofeedback.runtime.headline import NO_SOUND, Headline, Mood, headline
from biofeedback.runtime.live import LiveRun
from biofeedback.runtime.snapshot import Snapshot, clock_text

FRAMES_HZ = 20
SMALLEST = Size(80, 24)
_MESSAGE_ROWS = 3
_FIXED_ROWS = 9  # header, banner, sound, messages, keys


Key = tuple[str, str, str]  # the key, its label and its action


class Dashboard(Screen[None]):
    """A subclass gives the side panel, its own keys and its help."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("h,H,question_mark,f1", "help"),
        Binding("z,Z", "command('zero')"),
        Binding("k,K", "command('confirm')"),
        Binding("q,Q", "app.quit"),
    ]

    def __init__(self, live: LiveRun) -> None:
        super().__init__()
        self.live = live
        self.messages = Messages()
        self.served = self.paused = self._muted = False
        self.showing_angles = live.plan.task.mode != BALANCE
        self.first_angle = 0
        self._history: deque[plots.Position] = deque()
        self._titles = {
            "sway": "From above",
            "angles": "Angles in degrees (Z zeroes them)",
            "forward": f"Last {plots.TRACE_S:g} s",
        }
        names = "header banner sway forward sideways angles tuning sound health messages keys"
        self.parts = {name: Lines(name, self._titles.get(name, "")) for name in names.split()}

    def compose(self) -> ComposeResult:
        parts = self.parts
        yield from (parts["header"], parts["banner"])
        with Horizontal(id="body"):
            yield parts["sway"]
            yield Vertical(parts["forward"], parts["sideways"], id="traces")
            yield parts["angles"]
            yield parts["tuning"]
        yield from (parts[name] for name in ("sound", "health", "messages", "keys"))

    def side_panel(self, snapshot: Snapshot) -> tuple[str, list[Line]]:
        """Its title and its lines."""
        raise NotImplementedError

    def keys(self) -> list[Key]:
        raise NotImplementedError

    def say(self, words: str) -> None:
        self.messages.add(Notice(self._now_s(), "console", words))

    def action_mute(self) -> None:
        self._muted = not self._muted
        self.live.command(Action.MUTE if self._muted else Action.UNMUTE)

    def action_pause(self) -> None:
        self.paused = not self.paused
        self.live.command(Action.PAUSE if self.paused else Action.RESUME)

    def action_command(self, action: str) -> None:
        self.live.command(Action(action))

    def action_volume(self, step: int) -> None:
        if self.live.snapshot:
            values = VOLUME.turned(self.live.snapshot.settings, step)
            self.live.change(values)
            self.say(f"Volume {values['volume_db']} dB.")

    def action_help(self) -> None:
        notices = self.messages.current(self._now_s())
        words = "".join(f"{'! ' * notice.warning}{notice.text}\n\n" for notice in notices)
        self.app.push_screen(Page("Help (Esc closes it)", f"{words}{self.HELP}"))

    def on_mount(self) -> None:
        self.set_interval(1 / FRAMES_HZ, self._frame)

    def _now_s(self) -> float:
        return self.live.snapshot.time_s if self.live.snapshot else 0.0

    def _frame(self) -> None:
        if self.live.over.is_set():
            self.app.exit()
        for notice in self.live.take_notices():
            self.messages.add(notice)
            while notice.topic == "fall" and notice.warning and self.app.screen is not self:
                self.app.pop_screen()  # nothing may hide it
        if self.live.snapshot:
            self._draw(self.live.snapshot)

    def _draw(self, snapshot: Snapshot) -> None:
        parts, width = self.parts, self.size.width
        self._arrange(len(snapshot.nodes))
        shown = self._headline(snapshot)
        parts["header"].show([self._header(snapshot, shown)])
        parts["banner"].show(readouts.banner(shown, width))
        self._plot(snapshot)
        if self.showing_angles:
            rows = self.parts["angles"].size.height - 1
            self.first_angle = max(0, min(self.first_angle, len(snapshot.angles) - rows))
            parts["angles"].show(angle_lines(snapshot, self.first_angle, *parts["angles"].size))
        parts["sound"].show([readouts.sound_line(snapshot, width)])
        audio = self.live.audio.status if self.live.audio else None
        parts["health"].show(readouts.health_lines(snapshot, audio, *parts["health"].size))
        notices = self.messages.current(snapshot.time_s)
        if self.showing_angles and snapshot.hint and not snapshot.exercise:
            notices.append(Notice(snapshot.time_s, "angles", snapshot.hint))
        parts["messages"].show(readouts.message_lines(notices, *parts["messages"].size))
        title, lines = self.side_panel(snapshot)
        if parts["tuning"].border_title != title:
            parts["tuning"].border_title = title
        parts["tuning"].show(lines)
        self._show_keys(snapshot.fallen)

    def _show_keys(self, fallen: bool) -> None:
        own = [("K", "The wearer is all right", "command('confirm')")] if fallen else self.keys()
        keys = [("M", "Unmute" if self._muted else "Mute", "mute"), *own]
        keys += [("W", "Web", "app.invite")] * self.served
        keys += [("H", "Help", "help"), ("Q", "Quit", "app.quit")]
        line: Line = []
        roomy = sum(len(key + label) + 3 for key, label, _ in keys) <= self.size.width
        for key, label, action in keys:
            line += [
                text(" "),
                text(key, clickable(action, KEY)),
                text(f" {label}{' ' * roomy}", clickable(action)),
            ]
        self.parts["keys"].show([line])

    def _arrange(self, node_count: int) -> None:
        width, height = self.size
        self.set_class(self.showing_angles, "angles")
        spare = max(0, height - SMALLEST.height)
        health = min(
            2 + spare // 2,
            math.ceil((node_count + 1) / max(1, width // readouts.NODE_COLUMNS)) or 1,
        )
        messages = _MESSAGE_ROWS + min(1, spare // 6)
        body = height - _FIXED_ROWS - max(health, 2) - (messages - _MESSAGE_ROWS)
        self.parts["health"].styles.height = max(health, 2)
        self.parts["messages"].styles.height = messages
        # A cell is twice as tall as it is wide, and the view from above should be square.
        self.parts["sway"].styles.width = max(4, min(2 * body, (width - 30) // 2))

    def _headline(self, snapshot: Snapshot) -> Headline:
        if self.live.stalled:
            return Headline("STOPPED", "No answer from the engine: open your eyes", Mood.BAD)
        if self.messages.warns_of("audio") and not snapshot.fallen:
            return NO_SOUND
        if self.live.phones.waiting:
            return Headline("WAITING", "Waiting for a phone: W shows the code", Mood.CAUTION)
        return headline(snapshot)

    def _header(self, snapshot: Snapshot, shown: Headline) -> Line:
        if self.size.width < SMALLEST.width or self.size.height < SMALLEST.height:
            return [text(f" {shown.detail}. Enlarge the window to 80 x 24.", CAUTION)]
        marks = [("MUTED", snapshot.muted), ("SIMULATION", snapshot.simulated)]
        right = [part for word, on in marks if on for part in (text(f" {word} ", KEY), text(" "))]
        right += [text(f"{vital.now_text()}  ", BOLD) for vital in snapshot.vitals]
        right.append(text(f"{clock_text(snapshot.time_s)} ", BOLD))
        room = self.size.width - sum(part.cell_length for part in right) - 2
        return readouts.spread(
            [text(f" {shown.detail[:room]}", readouts.STYLES[shown.mood])], right, self.size.width
        )

    def _plot(self, snapshot: Snapshot) -> None:
        history, now_s, settings = self._history, snapshot.time_s, snapshot.settings
        seen = snapshot.calibration and snapshot.update.state in (State.FEEDBACK, State.PAUSED)
        if seen and not (history and history[-1].time_s == now_s):
            history.append(plots.Position(now_s, *snapshot.lean_sd))
        while history and history[0].time_s < now_s - plots.TRACE_S:
            history.popleft()
        if self.showing_angles:
            return
        sway = self.parts["sway"]
        sway.show(plots.sway_plot(history, now_s, settings, *sway.size))
        for name in ("forward", "sideways"):
            part = self.parts[name]
            part.show(plots.trace_plot(history, now_s, settings, *part.size, name == "sideways"))
