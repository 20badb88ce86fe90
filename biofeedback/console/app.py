"""What the console's applications share."""

import os
import sys
import threading
from contextlib import ExitStack, suppress
from typing import ClassVar, TextIO, TypeVar

from textual.app import App
from textual.binding import Binding, BindingType
from textual.worker import WorkerFailed

from biofeedback.errors import BiofeedbackError
from biofeedback.log import log_error, log_path

Result = TypeVar("Result")


class _IgnoreWriteErrors:
    """Textual waits for ever on its output thread if a write to a closed terminal kills it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        with suppress(OSError):
            self._stream.write(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()


class ConsoleApp(App[Result]):
    """Ends, with the terminal restored, once `stop` is set."""

    CSS_PATH = "console.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", priority=True)]

    def __init__(self, stop: threading.Event) -> None:
        for name in ("COLUMNS", "LINES"):  # an exported size would hide every resize
            os.environ.pop(name, None)
        super().__init__()
        self.theme = "ansi-dark"  # uses the terminal's own text and background colours
        self.animation_level = "none"
        self._stop_asked = stop

    def on_mount(self) -> None:
        self.set_interval(0.1, self._end_if_asked)

    def show(self) -> Result | None:
        with ExitStack() as stack:
            for name in ("__stdout__", "__stderr__"):
                stack.callback(setattr, sys, name, getattr(sys, name))
                setattr(sys, name, _IgnoreWriteErrors(getattr(sys, name)))
            result = self.run()
        if self.return_code:
            raise BiofeedbackError(
                f"The console failed. Run again, or add --headless. The log is {log_path()}."
            )
        return result

    def _handle_exception(self, error: Exception) -> None:
        log_error(error.error if isinstance(error, WorkerFailed) else error)
        super()._handle_exception(error)
        self._exit_renderables.clear()  # Textual's traceback, which shows patients' data

    def _end_if_asked(self) -> None:
        if self._stop_asked.is_set():
            self.exit()
