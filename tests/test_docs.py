"""The manual and --help lead only to things that exist."""

import re
import shlex
from pathlib import Path

import click
import pytest

from biofeedback.cli.main import program

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))
each_page = pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)


def links(text):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", text) if "://" not in link]


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", words.lower()).replace(" ", "-") for words in headings}


@each_page
def test_links_resolve(page):
    for link in links(page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_table_has_every_page():
    rows = [line for line in README.read_text("utf-8").splitlines() if line.startswith("|")]
    assert {f"docs/{page.name}" for page in PAGES} <= set(links("\n".join(rows)))


@each_page
def test_examples_use_commands_and_flags_that_exist(page):
    pattern = r"^(?: {4})?biofeedback (.+)|`biofeedback (?!recording )([^`]+)`"
    for found in re.finditer(pattern, page.read_text("utf-8"), re.MULTILINE):
        command, words = program, shlex.split(found[1] or found[2], comments=True)
        while isinstance(command, click.Group) and words and not words[0].startswith("-"):
            assert words[0] in command.commands, found[0]
            command = command.commands[words.pop(0)]
        flags = {flag for p in command.params for flag in (*p.opts, *p.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= flags | {"--help"}, found[0]


def test_no_list_of_commands_is_cut_short():
    groups = [program, *(c for c in program.commands.values() if isinstance(c, click.Group))]
    for group in groups:
        lines = group.get_help(click.Context(group, terminal_width=78)).splitlines()
        assert not [line for line in lines[1:] if line.endswith("...")]


@each_page
def test_the_source_files_that_are_named_exist(page):
    for name in re.findall(r"`((?:\w+/)+\w+\.py)`", page.read_text("utf-8")):
        assert (ROOT / name).exists() or (ROOT / "biofeedback" / name).exists(), name
