import pytest

from biofeedback.records.store import Store
from tests.wearer import worn, write_csv

PROTOCOL = """
title = "Short [bold]test"
rest_s = 30
ratios = [["with", "without"]]
settings = { calibration_s = 1 }
condition = [
    { name = "with", duration_s = 6, feedback = true, instruction = "Follow the [red]tone." },
    { name = "without", duration_s = 6 },
]
"""


@pytest.mark.real_time
def test_a_clinician_adds_a_patient_and_runs_a_test(terminal, biofeedback_home):
    (biofeedback_home / "protocols").mkdir()
    (biofeedback_home / "protocols" / "a.toml").write_text(PROTOCOL)
    screen = terminal()
    for words in ("The demo", "Go on without sound", "Choose the patient", "A new patient"):
        screen.wait_for(words)
        screen.click(words)
    screen.wait_for("An id")
    screen.press("P7", "Enter", "Enter")
    screen.wait_for("Patient: P7")
    screen.click("Run a test")
    for words, key in [
        ("Short [bold]test", "Enter"),
        ("Follow the [red]tone.", "Enter"),
        ("Trial under way", "r"),
        ("Last trial: repeated", "Enter"),
        ("Trial 2 of 2", "Enter"),
        ("All trials are over", "q"),
    ]:
        screen.wait_for(words)
        screen.press(key)
    screen.wait_for("Open its report")
    with Store() as store:
        (session,) = store.sessions("P7")
    assert (session.status, session.simulated) == ("finished", True)
    assert session.measures["with"]["rms"] > 0 < session.measures["without"]["rms"]


def test_errors_are_counted_and_quitting_asks_first(terminal):
    screen = terminal("demo", "--protocol", "bess", "--audio-device", "none")
    for words, keys in [
        ("Press Enter to start", ["Enter"]),
        ("Errors: 0", ["e", "e", "e", "u"]),
        ("Errors: 2", ["f"]),
        ("Errors in the last trial: 10", ["q"]),
        ("Trials not done: 5 of 6", ["m", "Enter"]),
        ("MUTED", ["q"]),
        ("Quit the test?", ["2"]),
    ]:
        screen.wait_for(words)
        screen.press(*keys)
    screen.resize(200, 50)
    screen.wait_for("EXIT 0")
    assert "Failed: “feet together, firm” after" in screen.screen()
    assert "The test is unfinished" in screen.screen()


def test_a_warning_names_no_key_that_a_test_lacks(terminal, tmp_path):
    # Far below the noise floor in any second, yet not frozen.
    rows = (f"{n / 50},{n % 3 / 1000},9.81,{n % 5 / 1000}\n" for n in range(3000))
    flat = tmp_path / "a.csv"
    flat.write_text("time_s,trunk_acc_x,trunk_acc_y,trunk_acc_z\n" + "".join(rows))
    options = "--source", f"file:{flat}", "--audio-device", "none", "--set", "calibration_s=1"
    screen = terminal("run", "--protocol", "single", "--set", "wear_check=false", *options)
    screen.wait_for("Press Enter to start")
    screen.press("Enter")
    screen.wait_for("calibrate again.")
    assert "Press C" not in screen.screen()


def test_ctrl_c_ends_a_test_without_asking(terminal):
    screen = terminal("demo", "--protocol", "romberg", "--audio-device", "none")
    screen.wait_for("Trial 1 of 2")
    screen.press("q")
    screen.wait_for("Quit the test?")
    screen.press("C-c")
    screen.wait_for("EXIT 0")


def test_a_patient_keeps_what_was_tuned_and_a_slip_in_their_id_is_caught(terminal, tmp_path):
    source = f"file:{write_csv(tmp_path / 'a.csv', worn(60))}"
    with Store() as store:
        store.add_patient("Zoë17", "[b]Zoë Q")
    options = "--source", source, "--audio-device", "none", "--set", "calibration_s=1"
    screen = terminal("run", "--patient", "Zoë71", *options)
    screen.wait_for("1  Zoë17 ([b]Zoë Q)")
    screen.press("1", "Enter")
    screen.wait_for("Feedback")
    assert "─ Zoë17 ([b]Zoë Q) ─" in screen.screen()
    screen.press("Right")
    screen.wait_for("1.6 SD")
    screen.press("q")
    screen.wait_for("EXIT 0")
    with Store() as store:
        assert [(p.id, p.settings) for p in store.patients()] == [("Zoë17", {"target_factor": 1.6})]
