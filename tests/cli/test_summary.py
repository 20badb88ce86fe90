from array import array

from biofeedback.analysis.joints import Course
from biofeedback.analysis.review import review
from biofeedback.engine.entries import Trial, TrialStatus
from biofeedback.records.recording import open_recording
from biofeedback.reports.wording import summary_lines
from tests.sessions import circling, write_session


def test_a_balance_run_lists_no_joint_angles(tmp_path):
    result = review(open_recording(str(write_session(tmp_path / "a.bfr", circling(20)))))
    result.joints.angles["knee_deg"] = Course(array("d", [0, 1]), array("d", [0, 5]))
    text = "\n".join(summary_lines(result))
    assert "Sway size" in text and "Knee" not in text


def test_an_abandoned_test_says_once_what_is_missing(tmp_path):
    trial = [
        Trial(12, 1, "open", False, TrialStatus.STARTED),
        Trial(25, 1, "open", False, TrialStatus.DONE),
    ]
    ratios = [("closed", "open"), ("foam", "open")]
    path = write_session(tmp_path / "a.bfr", circling(30), trial, protocol="Test", ratios=ratios)
    lines = summary_lines(review(open_recording(str(path))))
    assert [line for line in lines if "ratio:" in line or "No ratio" in line] == [
        "No ratio with “closed” or “foam”: nothing was measured there."
    ]
