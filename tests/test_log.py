"""The log for bug reports, with a patient whose name is in everything that a user can name."""

import subprocess
import sys
import threading

import pytest

from biofeedback import log

NAME = "Quillfeather"


def run(folder, *arguments, status=0, before=""):
    command = [sys.executable, "-c", f"{before}\nfrom biofeedback.cli.main import main; main()"]
    done = subprocess.run([*command, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr


def logged():
    text = log.log_path().read_text()
    assert NAME.lower() not in text.lower()
    return text


def test_a_patients_run_is_logged_without_the_name(tmp_path, monkeypatch):
    monkeypatch.setenv("BIOFEEDBACK_HOME", str(tmp_path / NAME))
    rows = "".join(f"{n / 50},0,{1 + n % 3 / 1000},0\n" for n in range(50))
    (tmp_path / f"{NAME}.csv").write_text(f"time,acc x,acc y,acc z\n{rows}")
    run(tmp_path, "patient", "add", NAME, "--name", f"Ann {NAME}")
    live = "--headless", "--audio-device=none", f"--patient={NAME}", f"--source=file:{NAME}.csv"
    assert f"{NAME}.csv is read as g" in run(tmp_path, "run", *live)
    assert NAME in run(tmp_path, "analyze", f"{NAME}.bfr", status=2)
    text = logged()
    for words in ("command patient", "balance, sources file", "notice on device", "InputError"):
        assert words in text
    if sys.platform != "win32":
        assert not log.log_path().stat().st_mode & 0o077


def test_the_names_in_a_users_own_code_are_left_out(tmp_path):
    (tmp_path / f"{NAME}_tools.py").write_text(
        f"class {NAME}Error(Exception): pass\ndef {NAME}(): raise {NAME}Error('{NAME}')"
    )
    (tmp_path / f"{NAME}.py").write_text(f"import {NAME}_tools\n{NAME}_tools.{NAME}()")
    assert NAME in run(tmp_path, "demo", "--headless", f"--mode={NAME}.py", status=2)
    assert "in (the user's own code), line 2" in logged()


def test_an_unexpected_exception_gives_one_message_that_names_the_log(tmp_path):
    fault = f"from biofeedback.workflows import choices; choices.configs = lambda _: int('{NAME}')"
    message = run(tmp_path, "presets", status=1, before=fault)
    assert message.count("\n") == 1
    assert str(log.log_path()) in message
    assert "builtins.ValueError\n  in biofeedback.cli.main.main, line" in logged()


def test_a_fault_in_the_console_is_logged_and_shows_no_traceback(capfd, monkeypatch):
    from biofeedback.console.app import ConsoleApp
    from biofeedback.errors import BiofeedbackError

    class Faulty(ConsoleApp):
        CSS_PATH = None

        def on_ready(self):
            raise KeyError(NAME)

        def run(self):
            return super().run(headless=True)

    with pytest.raises(BiofeedbackError, match=r"biofeedback\.log"):
        Faulty(threading.Event()).show()
    assert NAME not in "".join(capfd.readouterr())
    assert "builtins.KeyError" in logged()


def test_a_log_that_cannot_be_written_stops_nothing(tmp_path):
    log.log_path().mkdir()
    assert run(tmp_path, "presets") == ""


def test_help_does_not_touch_the_log(tmp_path):
    run(tmp_path, "--help")
    assert not log.log_path().exists()


def test_it_rotates_and_goes_on_while_another_process_blocks_that(biofeedback_home, monkeypatch):
    def refuse(*_):
        raise PermissionError  # as Windows does for an open file

    monkeypatch.setattr(log, "MAX_BYTES", 500)
    with monkeypatch.context() as windows:
        windows.setattr(type(biofeedback_home), "replace", refuse)
        for _ in range(20):
            log.log_run("balance", ["sim"])
    assert logged().count("\n") == 20
    for _ in range(100):
        log.log_run("balance", ["sim"])
    assert len(list(biofeedback_home.iterdir())) <= 2
    assert 500 < sum(path.stat().st_size for path in biofeedback_home.iterdir()) < 1100
