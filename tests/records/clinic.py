"""Installations with a little history."""

import os
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, datetime
from unittest import mock

from biofeedback.engine.entries import End, Header
from biofeedback.paths import write_private
from biofeedback.records import log
from biofeedback.records.store import Store


@contextmanager
def installation(home):
    with mock.patch.dict(os.environ, BIOFEEDBACK_HOME=str(home)), Store() as store:
        yield store


def record(store, patient, day=1, suffix="abcd", start=None):
    start = start or datetime(2024, 1, day, 10, tzinfo=UTC)
    id = f"{start:%Y%m%d-%H%M%S}-{suffix}"
    header = Header(started_at=start.isoformat(), settings={}, sources=[], simulated=False)
    store.begin_session(id, patient, start, False, "")
    write_private(store.path_of(id), log.opening(header) + log.block([End(30)]))
    store.finish_session(id, 30)
    return id


def killed_at(function, *arguments):
    """Runs a command that dies without any cleaning up when it calls `function`."""
    module, _, name = function.partition(":")
    script = (
        f"import os, {module} as m; m.{name} = lambda *_, **__: os._exit(9)\n"
        "from biofeedback.cli.main import main; main()"
    )
    assert subprocess.run([sys.executable, "-c", script, *map(str, arguments)]).returncode == 9


def files_in(folder):
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )
