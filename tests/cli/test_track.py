"""The columns that track writes."""

import csv

import numpy as np
import pytest

from biofeedback.analysis.track import angle_series
from biofeedback.records.recording import open_recording


def read(path):
    with path.open() as text:
        return list(csv.DictReader(text))


@pytest.fixture
def bow(tmp_path):
    """The trunk, with y up and z forward, bows by 30 degrees at 2 s. The thigh stops at 4 s."""
    nodes = ("trunk", "thigh", "cane")
    lines = ["time_s," + ",".join(f"{node}_acc_{axis}" for node in nodes for axis in "xyz")]
    for step in range(250):
        trunk = "0,9.81,0" if step < 100 else "0,8.496,-4.905"
        lines.append(f"{step / 50},{trunk},{'9.81,0,0' if step < 200 else ',,'},0,0,9.81")
    (tmp_path / "bow.csv").write_text("\n".join(lines) + "\n")
    return tmp_path / "bow.csv"


def test_angles_start_at_the_first_row_and_stop_with_their_node(cli, tmp_path, bow):
    cli("track", bow, "--out", "a.csv", "--set", "forward=+z")
    rows = read(tmp_path / "a.csv")
    assert float(rows[0]["hip_deg"]) == pytest.approx(0, abs=0.1)
    assert float(rows[190]["hip_deg"]) == pytest.approx(30, abs=0.1)
    assert (rows[-1]["hip_deg"], rows[-1]["thigh_quat_w"]) == ("", "")
    assert [float(rows[-1][f"cane_quat_{part}"]) for part in "wxyz"] == [1, 0, 0, 0]
    assert "trunk_yaw_deg" not in rows[0]


def test_detail_and_the_default_forward_axis(cli, tmp_path, bow):
    cli("track", bow, "--out", "a.csv", "--detail")
    last = read(tmp_path / "a.csv")[-1]
    assert float(last["trunk_forward_deg"]) == pytest.approx(-30, abs=0.1)
    assert float(last["trunk_transverse_deg"]) == pytest.approx(60, abs=0.1)


def test_angle_series_marks_absent_angles(bow):
    time_s, angles = angle_series(open_recording(str(bow)), forward_axis="+z")
    assert time_s.tolist() == [step / 50 for step in range(250)]
    assert angles["hip_deg"][190] == pytest.approx(30, abs=0.1)
    assert np.isnan(angles["hip_deg"][220:]).all()
