"""Long work on a recording."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from biofeedback.cli.common import RecordingName, say

if TYPE_CHECKING:
    from biofeedback.records.recording import Recording

RECORDING_HELP = "RECORDING is a file, a folder, a zip, a session's id, or 'latest'."
_PROGRESS_EVERY_S = 3.0


@contextmanager
def reading(recording: RecordingName, *outputs: Path | None) -> Iterator["Recording"]:
    """Opens the recording, and says how far long work on it has come."""
    from biofeedback.records.export import check_output

    opened = recording.open()
    for output in filter(None, outputs):
        check_output(output, opened.files)
    done = threading.Event()

    def tell() -> None:
        passes, last = 1, 0.0
        while not done.wait(_PROGRESS_EVERY_S):
            progress = opened.progress
            passes, last = passes + (progress < last), progress
            say(f"Reading{' again' * (passes > 1)}: {progress:.0%}")

    teller = threading.Thread(target=tell, daemon=True)
    teller.start()
    try:
        yield opened
    finally:
        done.set()
        teller.join()
