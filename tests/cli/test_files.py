import csv
import subprocess
import sys

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.io import wavfile

import biofeedback
from biofeedback.engine.entries import Update
from biofeedback.records.recording import open_recording
from tests.wearer import standing, write_csv


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_the_wav_plays_what_the_trace_says(cli, tmp_path):
    write_csv(tmp_path / "in.csv", standing(13, lambda t: (0.4, -0.3)))
    cli("render", "in.csv", "--wav", "a.wav", "--trace", "a.csv")
    rows = table(tmp_path / "a.csv")
    assert ",".join(rows[0]) == "time_s,state,ap,ml,zone,freq_hz,gain_left,gain_right"
    assert len(rows) == 261 + 1  # every 50 ms, and at once for the step
    rate, sound = wavfile.read(tmp_path / "a.wav")
    assert len(sound) / rate == pytest.approx(13, abs=0.05)
    second = sound[12 * rate : 13 * rate] / 32768
    last = rows[-1]
    assert np.abs(np.fft.rfft(second[:, 0])).argmax() == pytest.approx(
        float(last["freq_hz"]), abs=5
    )
    gains = float(last["gain_left"]), float(last["gain_right"])
    assert second.std(axis=0) * np.sqrt(2) == pytest.approx(gains, rel=0.03)
    assert gains[0] > 2 * gains[1]


@pytest.mark.parametrize("preset", ["balance", "sport"])
def test_a_live_run_replays_to_the_same_cues(cli, preset):
    options = "--duration", 2.5, "--set", "calibration_s=1", "--preset", preset
    done = cli("demo", "--audio-device", "none", *options)
    assert "simulation" in done.stderr
    session = open_recording("latest")
    live = [entry for entry in session.entries() if isinstance(entry, Update)]
    settings = biofeedback.load_settings(preset, calibration_s=1)
    assert list(biofeedback.feedback_for(biofeedback.read_samples("latest"), settings)) == live
    assert live[-1].state == "feedback"


def test_a_file_played_live_converts_and_renders_back(cli, tmp_path):
    write_csv(tmp_path / "in.csv", standing(2))
    cli("run", "--source", "file:in.csv", "--audio-device", "none", "--set", "calibration_s=1")
    cli("convert", "latest", "--out", "back.csv.gz")
    read = biofeedback.read_samples
    assert list(read(tmp_path / "back.csv.gz")) == list(read(tmp_path / "in.csv"))
    cli("render", open_recording("latest").path.stem, "--trace", "a.csv")
    cli("render", "in.csv", "--trace", "b.csv", "--set", "calibration_s=1")
    assert table(tmp_path / "a.csv")[:41] == table(tmp_path / "b.csv")


def test_track_gives_a_row_per_row(cli, tmp_path, shared_data):
    source = shared_data / "stand_walk_stand" / "young_20180518_1.csv.gz"
    cli("track", source, "--out", "a.csv")
    rows = table(tmp_path / "a.csv")
    assert [float(r["time_s"]) for r in rows] == np.genfromtxt(source, delimiter=",")[
        1:, 0
    ].tolist()
    assert {"standing", "walking"} <= {row["activity"] for row in rows}


@pytest.mark.parametrize(
    ("acc", "cause"), [((0.0, 0.1, 9.8), "nearly vertical"), ((0.01, 0.0, 0.02), "no gravity")]
)
def test_an_impossible_calibration_names_its_cause_and_overwrites_nothing(
    cli, tmp_path, acc, cause
):
    write_csv(tmp_path / "in.csv", (replace(sample, acc=acc) for sample in standing(12)))
    (tmp_path / "a.csv").write_text("precious")
    assert cause in cli("render", "in.csv", "--trace", "a.csv", status=2).stderr
    assert (tmp_path / "a.csv").read_text() == "precious"


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("render in.csv", "--wav FILE"),
        ("render in.csv --trace in.csv", "recording itself"),
        ("render latest --trace a.csv", "Nothing has been recorded"),
        ("convert nowhere.csv --out a.csv", "no recording"),
        ("convert in.csv --out no/such/a.csv", "folder that exists"),
        ("run --source COM3", "serial:PORT"),
        ("run --source tigh=sim", "Did you mean thigh?"),
        ("run --source serial:/no/such --audio-device none", "/no/such"),
        ("demo --duration nan", "Give seconds"),
        ("demo --set volume_db=3", "-60 to 0"),
    ],
)
def test_bad_input_gets_a_remedy(cli, tmp_path, arguments, remedy):
    write_csv(tmp_path / "in.csv", standing(1))
    assert remedy in cli(*arguments.split(), status=2).stderr


def test_help_imports_nothing_heavy():
    code = "import sys, biofeedback.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "scipy", "rich", "textual", "msgspec", "sounddevice"} & set(loaded)
