"""A file on the desktop that opens the clinic's window."""

import os
import shlex
import sys
from pathlib import Path

from biofeedback.errors import BiofeedbackError


def launcher(platform: str, python: str, home: str | None) -> tuple[str, str]:
    """Its name and its text. `home` is the data folder, if it is not the usual one."""
    if platform == "win32":
        setting = f'set "BIOFEEDBACK_HOME={home}"\r\n' * bool(home)
        start = f'start "biofeedback" /min "{python}" -m biofeedback clinic\r\n'
        return "Biofeedback.cmd", "@echo off\r\nchcp 65001 >nul\r\n" + (setting + start).replace(
            "%", "%%"
        )
    command = [
        *["env", f"BIOFEEDBACK_HOME={home}"] * bool(home),
        python,
        "-m",
        "biofeedback",
        "clinic",
    ]
    if platform == "darwin":
        return "Biofeedback.command", f"#!/bin/sh\nexec {shlex.join(command)}\n"
    # A desktop entry escapes once for its quotes, and once more as a value.
    escapes = str.maketrans({"\\": "\\" * 4, "%": "%%", **{c: "\\\\" + c for c in '"`$'}})
    line = " ".join(f'"{word.translate(escapes)}"' for word in command)
    entry = f"[Desktop Entry]\nType=Application\nName=Biofeedback\nExec={line}\nTerminal=false\n"
    return "biofeedback.desktop", entry


def put_on_desktop() -> Path:
    from platformdirs import user_desktop_path

    home = os.environ.get("BIOFEEDBACK_HOME")
    name, text = launcher(sys.platform, sys.executable, home and str(Path(home).resolve()))
    path = user_desktop_path() / name
    try:
        path.write_bytes(text.encode())
        path.chmod(0o755)
    except OSError as error:
        raise BiofeedbackError(
            f"Cannot write {path}: {error.strerror}. Check that you have a desktop folder."
        ) from error
    return path
