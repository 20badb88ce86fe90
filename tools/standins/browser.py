"""The system's Chromium, headless and kept off the network, and a check of a page's access."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from playwright.sync_api import Browser, Page, Playwright

_AXE = "node_modules/axe-core/axe.min.js"


def launch_chromium(playwright: Playwright, sound: Mapping[str, str] | None = None) -> Browser:
    """Muted, unless `sound` is the environment of a BrowserSound."""
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
    loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    return playwright.chromium.launch(
        executable_path=shutil.which("chromium"),
        args=[*quiet, "--disable-component-update", loopback_only],
        env={**os.environ, **(sound or {})},
        ignore_default_args=["--mute-audio"] if sound else [],
    )


def axe_violations(page: Page) -> list[str]:
    """What axe-core finds wrong with the page as it stands: each rule, and where it is broken."""
    # As Node.js does, look in every folder above.
    found = [folder / _AXE for folder in Path(__file__).parents if (folder / _AXE).exists()]
    if not found:
        raise FileNotFoundError("axe-core is not installed; python tools/check.py sets it up")
    page.evaluate(found[0].read_text(encoding="utf-8"))
    return [
        f"{rule['id']}: {rule['help']} at {[node['target'] for node in rule['nodes']]}"
        for rule in page.evaluate("axe.run()")["violations"]
    ]


def overflows(page: Page) -> bool:
    """Whether the page has to be scrolled sideways."""
    return bool(page.evaluate("document.documentElement.scrollWidth > innerWidth"))
