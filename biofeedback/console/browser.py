"""Opens a page in the user's browser."""

import subprocess
import sys
import threading


def open_in_browser(address: str) -> None:
    """From another process, since a browser may write over the console or take its keys."""
    command = [sys.executable, "-I", "-m", "webbrowser", "-t", address]
    nothing = subprocess.DEVNULL
    opener = subprocess.Popen(
        command, stdin=nothing, stdout=nothing, stderr=nothing, start_new_session=True
    )
    threading.Thread(target=opener.wait, daemon=True).start()
