"""The real `biofeedback clinic` on loopback, and a clinician at its window."""

import re
from collections.abc import Mapping
from pathlib import Path

from playwright.sync_api import Browser, Locator, expect

from tools.standins.browser import axe_violations, overflows
from tools.standins.program import BIOFEEDBACK, Program
from tools.standins.waiting import wait_for

_MAX_TABS = 120


class ClinicProgram(Program):
    def __init__(self, environment: Mapping[str, str], *arguments: str) -> None:
        loopback = "--listen", "127.0.0.1:0", "--phones", "127.0.0.1:0"
        super().__init__([BIOFEEDBACK, "clinic", "--no-open", *loopback, *arguments], environment)

    @property
    def address(self) -> str:
        wait_for(
            lambda: self.stdout.endswith("\n"), lambda: f"an address. It said {self.stderr}", 60
        )
        return self.stdout.strip()


class Clinician:
    """Uses the mouse or, with `by_keyboard`, only Tab and the other keys."""

    def __init__(self, browser: Browser, address: str, by_keyboard: bool = False) -> None:
        self.page = browser.new_context(viewport={"width": 1280, "height": 800}).new_page()
        self.page.set_default_timeout(30_000)
        self.faults: list[str] = []
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on(
            "console", lambda m: self.faults.append(m.text) if "Security Policy" in m.text else None
        )
        self.page.goto(address)
        self.by_keyboard = by_keyboard

    def sees(self, words: str, where: str = "body") -> None:
        expect(self.page.locator(where)).to_contain_text(words, timeout=30_000, use_inner_text=True)

    def report(self) -> str:
        self.page.locator("#making").wait_for(state="attached")
        self.page.locator("#making").wait_for(state="hidden")
        return self.page.frame_locator("#report").locator("body").inner_text()

    def use(self, *names: str) -> None:
        """Buttons, links and folded parts, by how their words begin."""
        for name in names:
            words = re.compile(rf"^\s*{re.escape(name)}")
            scope = "dialog[open]" if self.page.locator("dialog[open]").count() else "body"
            found = (
                self.page.locator(scope)
                .locator("button:enabled, a, summary")
                .filter(has_text=words)
            )
            self._press(found.filter(visible=True).first, "Enter")

    def tick(self, label: str) -> None:
        self._press(self._field(label), "Space")

    def type(self, label: str, text: str) -> None:
        self._reach(field := self._field(label))
        field.fill("")
        self.page.keyboard.insert_text(text)

    def choose(self, label: str, words: str) -> None:
        """The option that begins with these words."""
        self._reach(field := self._field(label))
        options = [each.strip() for each in field.locator("option").all_inner_texts()]
        self.page.keyboard.press("Home")
        for _ in range(next(n for n, each in enumerate(options) if each.startswith(words))):
            self.page.keyboard.press("ArrowDown")

    def look(self, folder: Path, name: str) -> None:
        """In light on a laptop and in dark on a tablet. It leaves a picture of each."""
        for dark, width, height in ((True, 768, 1024), (False, 1280, 800)):
            self.page.emulate_media(color_scheme="dark" if dark else "light")
            self.page.set_viewport_size({"width": width, "height": height})
            found = axe_violations(self.page)
            self.page.screenshot(path=folder / f"{name}{'-dark' * dark}.png")
            if found or overflows(self.page) or self.faults:
                raise AssertionError(f"{name} at {width}: {found or self.faults or 'too wide'}")

    def _field(self, label: str) -> Locator:
        labels = self.page.locator("label").filter(has_text=re.compile(rf"^\s*{re.escape(label)}"))
        return labels.filter(visible=True).first.locator("input, select, textarea")

    def _press(self, target: Locator, key: str) -> None:
        if self.by_keyboard:
            self._reach(target)
            self.page.keyboard.press(key)
        else:
            target.click()

    def _reach(self, target: Locator) -> None:
        target.wait_for()
        self.page.wait_for_load_state("domcontentloaded")
        if not self.by_keyboard:
            target.focus()
            return
        for _ in range(_MAX_TABS):
            if target.evaluate("element => element === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {target}")
