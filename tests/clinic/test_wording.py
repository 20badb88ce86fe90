"""The window has no terminal, so no message in it may ask for a command."""

import ast
import re
from functools import cache
from pathlib import Path

import pytest

import biofeedback
from biofeedback.errors import InputError
from biofeedback.settings import STANDARD, Settings
from biofeedback.web.clinic.wording import REMEDIES, worded

COMMAND = re.compile(r"(?<!\w)--[a-z]|[:'] ?biofeedback [a-z]")
# A clinician can reach every message of these files.
REACHED = """engine/announcer motion/calibration motion/body/body runtime/intake sound/portaudio
records/rows records/exercises records/database workflows/baseline modes/exercise/learning
importers/clock importers/scales importers/nodes importers/gather importers/channels"""


@cache
def texts():
    """Every string of each file that names a command, with {} for a value. No docstrings."""
    found, root = {}, Path(biofeedback.__file__).parent

    def strings(node):
        if isinstance(node, ast.JoinedStr):
            yield "".join(v.value if isinstance(v, ast.Constant) else "{}" for v in node.values)
        elif isinstance(node, ast.Constant):
            yield str(node.value)
        elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            for child in ast.iter_child_nodes(node):
                yield from strings(child)

    for path in root.rglob("*.py"):
        if path.name != "wording.py" and COMMAND.search(code := path.read_text("utf-8")):
            name = path.relative_to(root).with_suffix("").as_posix()
            found[name] = list(strings(ast.parse(code)))
    return found


def test_every_remedy_replaces_words_that_the_code_still_says():
    said = "\n".join(text for each in texts().values() for text in each)
    assert [part for part in REMEDIES if part not in said] == []


def test_no_command_is_left_in_what_a_clinician_can_reach():
    said = [text.replace("{}", "'a.b'") for name in REACHED.split() for text in texts()[name]]
    assert [text for text in map(worded, said) if COMMAND.search(text)] == []


def test_a_setting_is_named_as_its_field_is_and_users_text_is_kept():
    with pytest.raises(InputError) as refusal:
        Settings().changed({"target_factor": "5", "limit_factor": "3"})
    words = worded(str(refusal.value))
    assert "_" not in words
    assert STANDARD["target_factor"].label in words
    kept = worded("Kept: target_factor=2.5, target_deg=1.5.")
    assert kept == "Kept: Target 2.5 SD, Fixed target 1.5°."
    assert worded(theirs := "'limit_deg' has limit_deg.csv and --x") == theirs
