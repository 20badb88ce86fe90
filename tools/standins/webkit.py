"""Safari's engine: WebKitGTK on a virtual screen, driven by WebDriver."""

import json
import os
import signal
import socket
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from http.client import HTTPConnection
from typing import Any, Self

from tools.standins.waiting import wait_for

TOOLS = ("WebKitWebDriver", "xvfb-run", "xauth")


class WebKit:
    """`sound` is the environment of a BrowserSound."""

    def __init__(self, sound: Mapping[str, str]) -> None:
        self._sound, self._session = sound, "/session"

    def __enter__(self) -> Self:
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        with ExitStack() as held:
            home = held.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            own = dict.fromkeys(("HOME", "TMPDIR", "XDG_CACHE_HOME", "XDG_DATA_HOME"), home)
            own |= {"WEBKIT_DISABLE_COMPOSITING_MODE": "1", "NO_AT_BRIDGE": "1"}
            driver = subprocess.Popen(
                ["xvfb-run", "-a", "WebKitWebDriver", f"--port={self._port}"],
                env={**os.environ, **self._sound, **own},
                start_new_session=True,
            )
            held.callback(driver.wait)
            held.callback(os.killpg, driver.pid, signal.SIGTERM)
            wait_for(self._listens, "WebKitWebDriver")
            self._session += "/" + self._ask("", capabilities={})["sessionId"]
            self._held = held.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def open(self, url: str) -> None:
        self._ask("/url", url=url)

    def reload(self) -> None:
        self._ask("/refresh")

    def evaluate(self, expression: str) -> Any:
        """A promise is waited for."""
        return self._ask("/execute/sync", script=f"return ({expression})", args=[])

    def text(self) -> str:
        return str(self.evaluate("document.querySelector('main:not([hidden])').innerText"))

    def sees(self, words: str, timeout_s: float = 60.0) -> None:
        wait_for(lambda: words in self.text(), lambda: f"{words!r} in {self.text()!r}", timeout_s)

    def tap(self, *names: str) -> None:
        """Real clicks, which the browser takes for the user's."""
        for name in names:
            self.sees(name)
            wait_for(lambda: self.evaluate("!document.querySelector('.shield')"), "the last tap")
            path = f"//main[not(@hidden)]//button[starts-with(., '{name}')]"
            (button,) = self._ask("/element", using="xpath", value=path).values()
            self._ask(f"/element/{button}/click")

    def _listens(self) -> bool:
        with suppress(OSError), socket.create_connection(("127.0.0.1", self._port)):
            return True
        return False

    def _ask(self, path: str, **body: object) -> Any:
        with closing(HTTPConnection("127.0.0.1", self._port, timeout=90)) as connection:
            connection.request("POST", self._session + path, json.dumps(body))
            reply = connection.getresponse()
            value = json.load(reply)["value"]
        if reply.status != 200:
            raise RuntimeError(f"WebDriver, {path}: {value['error']}: {value['message']}")
        return value
