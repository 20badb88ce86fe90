"""The package installs from a wheel and from a git URL, and runs away from the checkout."""

import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import venv
import wave
from pathlib import Path

import pytest

from tools.environment import pip_remedy

ROOT = Path(__file__).resolve().parents[1]
PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check")
OFFLINE = ("--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir")


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy of the working tree, so that changes not yet committed are tested too."""
    copy = tmp_path / "source"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "dist"))
    shutil.copy(ROOT / ".gitignore", copy)
    return copy


def from_wheel(source, _require):
    # By way of an sdist, as a release is built.
    run(sys.executable, "-m", "build", "--no-isolation", cwd=source)
    return next(source.glob("dist/*.whl"))


def from_git(source, require):
    require("git")
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", *author, "commit", "--no-gpg-sign", "-m", "Test", cwd=source)
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir=dist", f"git+{source.as_uri()}", cwd=source)
    return next(source.glob("dist/*.whl"))


@pytest.mark.parametrize("package", [from_wheel, from_git])
def test_installed_package_runs_with_its_presets(package, source, require, tmp_path):
    target = tmp_path / "env"
    venv.create(target, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": str(target), "platbase": str(target)})
    scripts, site = Path(paths["scripts"]), Path(paths["purelib"])
    python = shutil.which("python", path=scripts)
    run(*PIP, "--python", python, "install", *OFFLINE, package(source, require), cwd=tmp_path)
    shutil.rmtree(source, ignore_errors=True)
    # Lend it our dependencies. Our own .pth files, which point at the checkout, are not followed.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    imported = run(python, "-c", "import biofeedback; print(biofeedback.__file__)", cwd=tmp_path)
    assert Path(imported.strip()).resolve().is_relative_to(site.resolve())
    presets = {path.relative_to(ROOT) for path in ROOT.glob("config/**/*.toml")}
    assert presets
    assert [name for name in presets if not (site / "biofeedback" / name).exists()] == []

    rows = (f"{i / 50},{i % 7 / 100},9.8,{i % 5 / 100}\n" for i in range(100))
    (tmp_path / "in.csv").write_text("time_s,trunk_acc_x,trunk_acc_y,trunk_acc_z\n" + "".join(rows))
    options = ("--preset", "sport", "--set", "calibration_s=1", "--wav", "out.wav")
    run(shutil.which("biofeedback", path=scripts), "render", "in.csv", *options, cwd=tmp_path)
    with wave.open(str(tmp_path / "out.wav")) as sound:
        assert sound.getnchannels() == 2
        assert any(sound.readframes(sound.getnframes()))


def remedy_for(*arguments):
    """For a real pip that fails, with none of this machine's indexes."""
    command = (*PIP, "--isolated", "install", "--quiet", "--dry-run", "--no-cache-dir", *arguments)
    environment = os.environ | {"PIP_CONFIG_FILE": os.devnull, "no_proxy": "127.0.0.1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode
    return pip_remedy(done.stdout + done.stderr)


def test_a_registry_that_cannot_be_reached_is_blamed_on_the_network():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        index = f"http://127.0.0.1:{closed.getsockname()[1]}"
        assert "network" in remedy_for("--index-url", index, "--retries=1", "absent")


def test_a_package_that_is_missing_or_will_not_compile_is_not_blamed_on_the_network(tmp_path):
    (tmp_path / "pyproject.toml").write_text(
        '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
    )
    (tmp_path / "backend.py").write_text("raise SystemExit('no compiler')")
    for package in ("absent", tmp_path):
        assert "no ready-made version" in remedy_for("--no-index", package)
