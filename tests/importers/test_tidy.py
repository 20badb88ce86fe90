import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from biofeedback.errors import InputError
from biofeedback.records.recording import open_recording
from biofeedback.sample import Sample

HEADER = "time_s,trunk_acc_x,trunk_acc_y,trunk_acc_z\n"
CLEAN = HEADER + "0,0.5,9.8,0\n0.01,0.25,9.8,0\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "in.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        recording = open_recording(str(path))
        return list(recording.samples()), recording.skipped.total()

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        "Trial 3\n\n" + CLEAN.upper().replace(",", " , ") + ",,,\n",
    ],
)
def test_the_same_table_saved_in_other_ways(read, content):
    assert read(content) == (
        [Sample("trunk", 0, (0.5, 9.8, 0)), Sample("trunk", 0.01, (0.25, 9.8, 0))],
        0,
    )


def test_empty_cells_and_reference_columns_are_no_samples(read):
    columns = [f"{node}_acc_{axis}" for node in ("trunk", "wrist", "ref_x") for axis in "xyz"]
    samples, skipped = read(f"time_s,{','.join(columns)}\n5,0,9.8,0,,,,1,2,3\n5.5,,,,0,0,9.8,1,2,3")
    assert [(s.node, s.time_s) for s in samples] == [("trunk", 0), ("wrist", 0.5)]
    assert skipped == 0


def test_bad_rows_are_counted_and_cost_only_themselves(read):
    rows = [
        "0,0,9.8,0",
        "1,nan,9.8,0",
        "2,0,9.8,0",
        "1.5,0,9.8,0",
        "oops",
        "1e9,0,9.8,0",
        "3,0,9.8,0",
    ]
    samples, skipped = read(HEADER + "\n".join(rows))
    assert ([sample.time_s for sample in samples], skipped) == ([0, 2, 3], 4)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER, "no rows"),
        (gzip.compress(CLEAN.encode() * 50, mtime=0)[:-20], "cut short"),
        (HEADER + "0,0,9.8,0\n1e7,0,9.8,0\n", "jumps"),
        ("time_s,trunk_acc_x,trunk_acc_y\n0,0,9.8\n", "trunk_acc_z"),
    ],
)
def test_unusable_files_are_refused_with_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@given(st.text('0123456789,.\n-"e\0', max_size=200))
def test_any_rows_give_increasing_times_or_an_input_error(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("tidy") / "in.csv"
    path.write_text(HEADER + rows)
    try:
        times = [row.time_s for row in open_recording(str(path)).rows() if row.samples]
    except InputError:
        return
    assert times == sorted(set(times))
