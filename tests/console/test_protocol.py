import pytest

from biofeedback.records.store import Store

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
    screen.press("P7", "Enter")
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
    screen.resize(120, 50)
    screen.wait_for("EXIT 0")
    with Store() as store:
        (session,) = store.sessions("P7")
    assert (session.status, session.simulated) == ("finished", True)
    assert session.measures["with"]["rms"] > 0 < session.measures["without"]["rms"]


def test_a_patient_keeps_what_the_clinician_tuned(terminal):
    for shown in ("1.5 SD", "1.6 SD"):
        screen = terminal("demo", "--patient", "Zoë", "--audio-device", "none")
        screen.wait_for(shown)
        screen.press("Right", "q")
        screen.wait_for("EXIT 0")
