"""A real terminal: the command runs under tmux, takes keys and clicks, and is read back."""

import os
import shlex
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

import psutil

from tools.standins.waiting import wait_for


class Terminal:
    """When the command ends, the screen shows EXIT and its status, and the shell's `stty -a`."""

    def __init__(
        self,
        command: Sequence[str],
        environment: Mapping[str, str] | None = None,
        size: tuple[int, int] = (80, 24),
    ) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._environment = {**os.environ, "LC_ALL": "C.UTF-8", **(environment or {})}
        self._environment.pop("TMUX", None)
        after = 'echo "EXIT $?"; stty -a | grep -ow -e -*icanon -e -*echo; sleep 600'
        script = f"trap : INT; {shlex.join(command)}; {after}"
        window = "-x", str(size[0]), "-y", str(size[1]), "-c", self._folder.name
        self._tmux("new-session", "-d", *window, "sh", "-c", script)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        subprocess.run([*self._base(), "kill-server"], capture_output=True, check=False)
        self._folder.cleanup()

    def screen(self, colours: bool = False) -> str:
        return self._tmux("capture-pane", "-p", *["-e", "-N"] * colours)

    def wait_for(self, words: str, timeout_s: float = 20.0) -> None:
        wait_for(
            lambda: words in self.screen(), lambda: f"{words!r} in\n{self.screen()}", timeout_s
        )

    def press(self, *keys: str) -> None:
        self._tmux("send-keys", *keys)

    def click(self, words: str, in_line_with: str = "") -> None:
        """Click on the last place where the words stand."""

        def place() -> str:
            lines = enumerate(self.screen().splitlines(), 1)
            found = [(n, line) for n, line in lines if words in line and in_line_with in line]
            return "".join(f"\x1b[<0;{line.rindex(words) + 1};{row}" for row, line in found[-1:])

        # A dialog is centred only after its first paint, which moves its lines.
        seen = [place()]

        def settled() -> bool:
            time.sleep(0.15)
            seen.append(place())
            return bool(seen[-1]) and seen[-1] == seen[-2]

        wait_for(settled, lambda: f"{words!r} in\n{self.screen()}")
        where = seen[-1]
        self.press("-l", f"{where}M{where}m")

    def resize(self, columns: int, rows: int) -> None:
        self._tmux("resize-window", "-x", str(columns), "-y", str(rows))

    def state(self, name: str) -> str:
        """One of tmux's format variables, such as alternate_on."""
        return self._tmux("display-message", "-p", f"#{{{name}}}").strip()

    def program(self) -> psutil.Process:
        return psutil.Process(int(self.state("pane_pid"))).children()[0]

    def _base(self) -> list[str]:
        return ["tmux", "-u", "-f", os.devnull, "-S", str(Path(self._folder.name) / "tmux")]

    def _tmux(self, *arguments: str) -> str:
        command = [*self._base(), *arguments]
        return subprocess.check_output(command, env=self._environment, encoding="utf-8")
