"""A small log for bug reports. It never holds a user's text, since that could name a patient.

Nothing is filtered out. Instead, each function here writes only words that come from program code:
no message of an error, no text of a notice, no argument and no path.
"""

import logging
import platform
import sys
import traceback
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from biofeedback.notices import Notice, Topic
from biofeedback.paths import data_home, make_private_folder, private_opener

MAX_BYTES = 200_000
_MAX_CAUSES, _MAX_FRAMES = 5, 40
_USERS_CODE = "(the user's own code)"


def log_path() -> Path:
    return data_home() / "biofeedback.log"


class _SharedFileHandler(logging.Handler):
    """Opens the file for each record: Windows cannot rotate one that another process has open."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            path = log_path()
            make_private_folder(path.parent)
            with open(path, "ab", opener=private_opener) as file:
                file.write(f"{self.format(record)}\n".encode())
                full = file.tell() > MAX_BYTES
            if full:  # if this fails, the next record tries again
                path.replace(path.with_suffix(".log.1"))


_handler = _SharedFileHandler()
_handler.setFormatter(logging.Formatter("%(asctime)s [%(process)d] %(levelname)s %(message)s"))
# Not from getLogger, so that no library's records reach it and ours reach no terminal.
_logger = logging.Logger("biofeedback", logging.INFO)
_logger.addHandler(_handler)


def log_command(name: str) -> None:
    from importlib.metadata import PackageNotFoundError, version

    release = "(not installed)"
    with suppress(PackageNotFoundError):
        release = version("biofeedback")
    system = f"{platform.system()} {platform.release()} {platform.machine()}"
    python = platform.python_version()
    _logger.info("command %s: biofeedback %s, Python %s, %s", name, release, python, system)


def log_run(built_in_mode: str | None, source_kinds: Iterable[str]) -> None:
    _logger.info("run: mode %s, sources %s", built_in_mode or _USERS_CODE, ", ".join(source_kinds))


def log_run_end(notices: Iterable[Notice]) -> None:
    lines = [
        f"\n  {each.time_s:.1f} s: {'warning' if each.warning else 'notice'} on {each.topic}"
        for each in notices
        if each.topic in list(Topic)
    ]
    _logger.info("end of the run%s", "".join(lines))


def log_error(error: BaseException) -> None:
    """The type and the frames of the error, and of those that led to it."""
    lines = []
    cause: BaseException | None = error
    for _ in range(_MAX_CAUSES):
        if cause is None:
            break
        lines.append(_code_name(type(cause).__module__, type(cause).__qualname__))
        for frame, line in list(traceback.walk_tb(cause.__traceback__))[-_MAX_FRAMES:]:
            place = _code_name(str(frame.f_globals.get("__name__")), frame.f_code.co_qualname)
            lines.append(f"  in {place}, line {line}")
        cause = cause.__cause__ or cause.__context__
    _logger.error("%s", "\n".join(lines))


def _code_name(module: str, name: str) -> str:
    """A user's own mode or script may be named after a patient, so its names are left out."""
    package = module.partition(".")[0]
    installed = "site-packages" in str(getattr(sys.modules.get(module), "__file__", ""))
    public = installed or package == "biofeedback" or package in sys.stdlib_module_names
    return f"{module}.{name}" if public else _USERS_CODE
