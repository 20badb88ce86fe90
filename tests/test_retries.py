"""The rule for retries, shown on small tests in a pytest of their own."""

import gc
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from tools import retries
from tools.stall_watch import StallWatch

# To the watch, being suspended is the same as a stall of the machine. The threshold is raised so
# that a true stall during these tests does not count.
HEAD = """
import os, time
from pathlib import Path
import psutil, pytest
from tools import retries

retries.STALL_S = 1.0

def attempt(name):
    with Path(name).open("a") as file:
        file.write("x")
    return len(Path(name).read_text())

def stall():
    watches = psutil.Process().children()
    for watch in watches:
        watch.suspend()
    time.sleep(1.2)
    for watch in watches:
        watch.resume()

@pytest.fixture
def stall_afterwards():
    yield
    stall()

@pytest.fixture
def stalled_setup():
    if attempt("setup") == 1:
        stall()
        raise TimeoutError
"""
# A name, the test's fixtures, its body, and how often it must be tried.
CASES = [
    ("stalled_once", "", "if n == 1: stall(); assert False, 'signal lost'", 2),
    ("stalled_always", "", "stall(); assert False", 3),
    ("stalled_then_wrong", "", "n == 1 and stall(); assert False", 2),
    ("stalled_but_right", "", "stall()", 1),
    ("stalled_in_setup", "stalled_setup", "pass", 1),
    ("stalled_too_late", "stall_afterwards", "assert False", 1),
    ("wrong", "", "assert False", 1),
    ("slow", "", "time.sleep(1.2); assert False", 1),
    ("unmarked", "", "stall(); assert False", 1),
    ("crashed", "", "os._exit(1)", 1),
]


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    tests = [
        "@pytest.mark.real_time\n" * (name != "unmarked")
        + f"def test_{name}({fixtures}):\n    n = attempt({name!r})\n    {body}\n"
        for name, fixtures, body, _ in CASES
    ]
    (folder / "test_cases.py").write_text("\n".join([HEAD, *tests]))
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "tools.retries", "--numprocesses=1"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(Path(retries.__file__).parents[1])},
        capture_output=True,
        text=True,
    )
    return folder, done


def test_only_a_marked_test_that_failed_after_a_stall_is_retried_and_the_stall_is_named(trial):
    folder, done = trial
    tried = {name: len((folder / name).read_text()) for name, *_ in CASES}
    assert tried == {name: count for name, *_, count in CASES}, done.stdout
    assert done.returncode == 1
    assert "7 failed, 3 passed, 5 rerun" in done.stdout

    named = re.findall(r"^RETRIED \S+::test_(\w+): longest stall (\d+) ms", done.stdout, re.M)
    expected = ["once", "always", "always", "then_wrong", "in_setup"]
    assert [name for name, _ in named] == [f"stalled_{name}" for name in expected]
    assert all(int(stall_ms) >= 1150 for _, stall_ms in named)
    assert re.search(r"^RETRIED .*stalled_once.*signal lost", done.stdout, re.M)
    assert re.search(r"^FAILED \S+::test_wrong: longest stall \d+ ms", done.stdout, re.M)


def test_the_watch_measures_a_stall_that_ends_just_as_it_is_asked():
    start_s = time.monotonic()
    watch = StallWatch()
    process = psutil.Process(watch.process.pid)
    process.suspend()
    time.sleep(0.4)
    process.resume()
    assert 0.35 < watch.stop() < time.monotonic() - start_s
    assert not process.is_running()


def test_this_suite_retries_by_no_other_rule(request):
    assert request.config.pluginmanager.has_plugin("tools.retries")
    assert not request.config.getoption("reruns") and not request.config.getini("reruns")
    for item in request.session.items:
        marks = [mark.name for mark in item.iter_markers()]
        assert marks.count("flaky") == ("real_time" in marks), item.nodeid


@pytest.mark.real_time
def test_no_collection_in_a_real_time_test_walks_what_pytest_has_gathered(request):
    walked = {id(each) for each in gc.get_objects()}
    assert not [item.nodeid for item in request.session.items if id(item) in walked]
