"""Keeps an audio process running, on one device and no other."""

import os
import threading
import time
from contextlib import suppress

from msgspec.structs import replace

from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.notices import Notice, Tell, Topic, inform, warn
from biofeedback.processes import Channel, reap, spawn
from biofeedback.sound.mailbox import HEARTBEAT_LIMIT_S, Mailbox
from biofeedback.sound.phone_output import ON_PHONE
from biofeedback.sound.status import AudioStatus, Device

_OPEN_TIMEOUT_S = 15.0
_HUNG_S = 3.0
_RETRY_S = 0.5
_TICK_S = 0.25


def _silence_stderr() -> None:
    # ALSA and JACK print while they probe devices, straight over the console.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)


def _play(channel: Channel, mailbox: Mailbox, wanted: str | Device | None) -> None:
    _silence_stderr()
    from biofeedback.sound.player import play

    play(channel, mailbox, wanted)


def _list(channel: Channel) -> None:
    _silence_stderr()
    from biofeedback.sound.portaudio import outputs

    try:
        channel.send(list(outputs().values()))
    except BiofeedbackError as error:
        channel.send(error)


def _first_answer(channel: Channel) -> object:
    with suppress(EOFError, OSError):
        if channel.poll(_OPEN_TIMEOUT_S):
            answer = channel.recv()
            if isinstance(answer, BiofeedbackError):
                raise answer
            return answer
    raise BiofeedbackError("The sound system does not answer. Replug the headphones and try again.")


def list_outputs() -> list[Device]:
    process, channel = spawn(_list)
    try:
        devices = _first_answer(channel)
    finally:
        reap(process, 1.0)
    assert isinstance(devices, list)
    return devices


class AudioOutput:
    """Plays what is posted to the mailbox. `tell` is called from another thread."""

    def __init__(self, mailbox: Mailbox, device: str | None, tell: Tell) -> None:
        if device == ON_PHONE.name:
            raise InputError(
                "A phone plays only during a run, and its page has its own test of left and right. "
                "For an output of this computer, give more of its name, such as 'headphones'."
            )
        self.status: AudioStatus | None = None
        self._mailbox = mailbox
        self._tell = tell
        self._closing = threading.Event()
        self._process, self._channel = spawn(_play, mailbox, device)
        self._sending = threading.Lock()
        self._thread = threading.Thread(target=self._supervise, daemon=True)

    def wait_until_open(self) -> Device:
        status = _first_answer(self._channel)
        assert isinstance(status, AudioStatus)
        self.status = status
        self._thread.start()
        return status.device

    def close(self) -> None:
        """Let the last signal play out, then end the process."""
        with self._sending, suppress(OSError):
            self._closing.set()
            self._channel.send(None)
        if self._thread.is_alive():
            self._thread.join()
        reap(self._process, 2.0)

    def _supervise(self) -> None:
        assert self.status is not None
        device = self.status.device
        playing = True
        while True:
            playing = self._listen(playing)
            reap(self._process, 0.5)
            while not self._closing.is_set() and not self._cues_are_coming():
                self._closing.wait(_TICK_S)
            if playing and not self._closing.is_set():
                text = f"The audio output {device.label!r} has stopped, so there is no feedback."
                remedy = "Open your eyes and plug it in again; no other output will be used."
                self._tell(warn(Topic.NO_SOUND, text, remedy))
            elif not playing:
                self._closing.wait(_RETRY_S)
            playing = False
            with self._sending:
                if self._closing.is_set():
                    return
                self._channel.close()
                self._process, self._channel = spawn(_play, self._mailbox, device)

    def _listen(self, playing: bool) -> bool:
        """Follow the process until it ends or hangs. True if it played."""
        assert self.status is not None
        earlier_underruns = 0 if playing else self.status.underruns
        quiet_s = 0.0
        with suppress(EOFError, OSError):
            while quiet_s < (_HUNG_S if playing else _OPEN_TIMEOUT_S):
                if not self._channel.poll(_TICK_S):
                    quiet_s += _TICK_S
                    continue
                quiet_s, message = 0.0, self._channel.recv()
                if isinstance(message, Notice):
                    self._tell(message)
                elif isinstance(message, AudioStatus):
                    self.status = replace(message, underruns=earlier_underruns + message.underruns)
                    if not playing:
                        text = f"The sound is back on {message.device.label!r}."
                        self._tell(inform(Topic.NO_SOUND, text))
                    playing = True
        return playing

    def _cues_are_coming(self) -> bool:
        posted = self._mailbox.read()
        return posted is None or time.perf_counter() < posted.posted_at + HEARTBEAT_LIMIT_S
