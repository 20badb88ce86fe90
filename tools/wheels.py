"""Checks that Windows and macOS can install without a compiler: python tools/wheels.py

It asks the package registry, and installs nothing.
"""

import subprocess
import sys
from itertools import product
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PLATFORMS = ("x86_64-pc-windows-msvc", "x86_64-apple-darwin", "aarch64-apple-darwin")
# The oldest and the newest, and those between, since a package may lack a wheel for just one.
PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
WHEELS_ONLY = ("--only-binary", ":all:")


def resolve(platform: str, python: str, *arguments: str, pins: str = "") -> str:
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--system-certs"]
    command += ["--python", sys.executable, "--python-platform", platform]
    command += ["--python-version", python, *arguments]
    return subprocess.run(
        command, cwd=ROOT, input=pins, capture_output=True, text=True, check=True
    ).stdout


def main() -> int:
    failed = False
    for target in product(PLATFORMS, PYTHONS):
        try:
            # As tools/run.py installs.
            resolve(*target, "pyproject.toml", "--constraint", "constraints.txt", *WHEELS_ONLY)
            # Plain pip takes the newest version of each package, even if it has to compile it.
            resolve(*target, "-", *WHEELS_ONLY, pins=resolve(*target, "pyproject.toml"))
        except subprocess.CalledProcessError as error:
            print(f"{target[0]}, Python {target[1]}:\n{error.stderr}", file=sys.stderr)
            failed = True
    if not failed:
        print(f"Every dependency has a wheel on all {len(PLATFORMS) * len(PYTHONS)} targets.")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
