"""Sets up what is missing, then runs every check. Arguments go to pytest: `check.py -k serial`."""

import os
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tools.environment import PYTHON, ROOT, node_environment, npm, prepare, say

# More than the cores of a small machine, since real-time tests mostly sleep.
TEST_WORKERS = 4


def main() -> int:
    prepare(for_tests=True)
    module = [str(PYTHON), "-m"]
    workers = [f"--numprocesses={TEST_WORKERS}", "--dist=worksteal"]
    mypy, cache = [*module, "mypy"], "--cache-dir=.mypy_cache"
    checks = {
        "lint": [*module, "ruff", "check"],
        "format": [*module, "ruff", "format", "--check"],
        # The stand-ins use Linux calls, which mypy would not find on another platform.
        "types": [*mypy, "--platform=linux"],
        # A cache each, or every platform would discard the one before.
        **{
            f"types on {name}": [*mypy, f"--platform={name}", f"{cache}/{name}", "biofeedback"]
            for name in ("win32", "darwin")
        },
        "imports": [str(PYTHON.with_stem("lint-imports"))],
        "scripts": [npm(), "run", "--silent", "check"],
        "tests": [*module, "pytest", *workers, *sys.argv[1:]],
    }
    if os.environ.get("CI") == "true":  # it needs the network, which a developer may lack
        checks["wheels"] = [str(PYTHON), "tools/wheels.py"]
    failed = []
    for name, command in checks.items():
        say(f"== {name}")
        if subprocess.call(command, cwd=ROOT, env=node_environment()) != 0:
            failed.append(name)
    say(f"Failed: {', '.join(failed)}." if failed else "All checks passed.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
