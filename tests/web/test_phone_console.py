"""The QR screen, in a real terminal of 80 x 24."""

import re
import sys
import time
from contextlib import suppress
from http.client import HTTPException

import pytest
import segno

from biofeedback.records.setup import load_setup
from tools.standins.phone import Phone
from tools.standins.program import BIOFEEDBACK
from tools.standins.terminal import Terminal
from tools.standins.waiting import wait_for

WELCOME = """
import threading
from biofeedback.console.welcome import Welcome
if __name__ == "__main__":
    Welcome(None, threading.Event(), "127.0.0.1:0").show()
"""


def scan(screen):
    screen.wait_for("Phone: https")
    return Phone(re.search(r"Phone: (\S+)", screen.screen())[1], "a")


def hold(phone, acc, screen, words):
    def sent_and_shown():
        with suppress(OSError, HTTPException):  # the check's server ends with its last lean
            phone.report(samples=[[time.monotonic() * 1000, acc, None]])
        return words in screen.screen()

    wait_for(sent_and_shown, lambda: f"{words} in\n{screen.screen()}")


@pytest.mark.real_time
def test_the_code_is_shown_until_a_phone_streams_and_again_on_a_key(require):
    require("tmux")
    options = "--source", "phone", "--listen", "127.0.0.1:0", "--audio-device", "none"
    with Terminal([BIOFEEDBACK, "run", *options]) as screen:
        phone, text = scan(screen), screen.screen()
        code = segno.make_qr(re.search(r"Phone: (\S+)", text)[1], error="L")
        rows, size = text.splitlines(), len(code.matrix) + 8
        dark = [[rows[y // 2][x] in (" ▄", " ▀")[y % 2] for x in range(size)] for y in range(size)]
        assert dark == [list(map(bool, row)) for row in code.matrix_iter(border=4)]
        assert len(re.findall(r"\b[0-9A-F]{2}\b", text)) >= 32
        hold(phone, [0, 9.8, 0], screen, "Calibrating")
        assert "Q Quit" in screen.screen()
        screen.press("w")
        screen.wait_for("Phone: https")
        screen.press("q")
        screen.wait_for("EXIT 0")


@pytest.mark.real_time
def test_first_use_finds_forward_for_a_phone(require):
    require("tmux")
    with Terminal([sys.executable, "-c", WELCOME], {"JACK_DEFAULT_SERVER": "absent"}) as screen:
        for words in ("My phone", "earphones on a phone", "I am ready"):
            screen.wait_for(words)
            screen.click(words)
        phone = scan(screen)
        hold(phone, [0, 9.8, 0], screen, "It is in place")
        screen.press("Enter")
        # This wearer has the screen toward the body.
        hold(phone, [0, 9.8, 0], screen, "Bow forward")
        hold(phone, [0, 9.7, -1.5], screen, "Come back")
        hold(phone, [0, 9.8, 0], screen, "your own right hand")
        hold(phone, [1.5, 9.7, 0], screen, "Ready to train")
    assert (load_setup().sources, load_setup().values) == (["phone"], {"forward": "+z"})
    assert load_setup().audio_device == "phone"
