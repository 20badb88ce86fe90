"""A phone's browser: a page in Chromium, with a small screen and emulated motion sensors."""

from typing import Any

from playwright.sync_api import Browser, BrowserContext, Request, expect

SCREEN: dict[str, Any] = {"viewport": {"width": 375, "height": 667}, "ignore_https_errors": True}
# Scripts for a page. The first makes the server refuse its WebSocket, as some iPhones do.
NO_SOCKETS = """{
    const Real = WebSocket;
    window.WebSocket = class extends Real { constructor(u) { super(String(u).split("?")[0]); } };
}"""
_HIDE = """hidden => {
    Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
    document.dispatchEvent(new Event("visibilitychange"));
}"""


class Handset:
    """Upright and still. `script` runs before the page's own; `how` is for the context."""

    def __init__(
        self, browser: Browser | BrowserContext, url: str, script: str = "", **how: Any
    ) -> None:
        context = browser.new_context(**SCREEN | how) if isinstance(browser, Browser) else browser
        self.page = context.new_page()
        self.page.add_init_script(script)
        self.posts: list[Request] = []
        self.page.on("request", lambda r: self.posts.append(r) if r.method == "POST" else None)
        self.devtools = context.new_cdp_session(self.page)
        for kind in ("accelerometer", "linear-acceleration", "gyroscope"):
            self.devtools.send(
                "Emulation.setSensorOverrideEnabled", {"enabled": True, "type": kind}
            )
            self.feel(0, 9.8 * (kind == "accelerometer"), 0, kind)
        self.page.goto(url)

    def feel(self, x: float, y: float, z: float, kind: str = "accelerometer") -> None:
        """In m/s² with gravity, or rad/s for the gyroscope."""
        reading = {"type": kind, "reading": {"xyz": {"x": x, "y": y, "z": z}}}
        self.devtools.send("Emulation.setSensorOverrideReadings", reading)

    def hide(self, hidden: bool = True) -> None:
        """Tell the page what a locked screen would. Its timers and sensors go on."""
        self.page.evaluate(_HIDE, hidden)

    def says(self, words: str, where: str = "header") -> None:
        expect(self.page.locator(where)).to_contain_text(words, timeout=20_000)

    def tap(self, *names: str) -> None:
        for name in names:
            self.page.get_by_role("button", name=name, exact=True).click()
