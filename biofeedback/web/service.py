"""Starts the web server's process and restarts it if it dies. No call here waits for it.

The main process keeps the port, the tokens and the phones' pipes, so nobody has to scan or type
an address again after a restart.
"""

import multiprocessing
import secrets
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from msgspec.structs import replace

from biofeedback.notices import Tell, Topic, inform, warn
from biofeedback.processes import Channel, reap, spawn
from biofeedback.runtime.snapshot import Snapshot
from biofeedback.runtime.sources import PHONE, SourceSpec, phone_nodes
from biofeedback.sound.mailbox import Mailbox
from biofeedback.web.listener import open_listener
from biofeedback.web.site import Site

_RESTARTS = 5
_CHECK_S = 0.2


def _serve(channel: Channel, site: Site) -> None:
    from biofeedback.web.server import serve  # only the server's process loads aiohttp

    serve(channel, site)


class Service:
    """Use as a context manager. `sources` are those given, with each phone's pipe filled in."""

    def __init__(
        self,
        sources: list[SourceSpec],
        listen: str | None = None,
        cert: Path | None = None,
        key: Path | None = None,
        patient_label: str | None = None,
        sound_on_phone: bool = False,
    ) -> None:
        self.mailbox = Mailbox() if sound_on_phone else None
        self.tell: Tell = lambda _: None
        self._newest: Snapshot | None = None
        self._wake, self._closing = threading.Event(), False
        self._supervisor = threading.Thread(target=self._supervise, daemon=True)
        listener, pem, invitation = open_listener(listen, cert, key)
        with ExitStack() as stack:
            stack.enter_context(listener)
            self.sources, pipes = _open_phone_pipes(sources, stack)
            self._site = site = Site(
                listener=listener,
                certificate=pem,
                key=key,
                view_token=secrets.token_urlsafe(16),
                phone_token=secrets.token_urlsafe(16),
                phone_pipes=pipes,
                mailbox=self.mailbox,
                patient_label=patient_label,
            )
            root = invitation.view_url
            phone_url = f"{root}phone?token={site.phone_token}"
            self.invitation = replace(
                invitation,
                view_url=f"{root}?token={site.view_token}",
                phone_url=phone_url if pipes or sound_on_phone else None,
            )
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        self._process, self._channel = spawn(_serve, self._site)
        self._supervisor.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._wake.set()
        self._supervisor.join(1.0)
        reap(self._process, 2.0)
        self._stack.close()

    def show(self, snapshot: Snapshot) -> None:
        """Replaces any snapshot that the server has not taken yet."""
        self._newest = snapshot
        self._wake.set()

    def _supervise(self) -> None:
        for restarts_left in range(_RESTARTS, -1, -1):
            with suppress(OSError):
                self._pass_snapshots()
            self._channel.close()
            if self._closing:
                return
            reap(self._process, 0.5)
            if restarts_left:
                self._process, self._channel = spawn(_serve, self._site)
                text = (
                    "The web server stopped and was started again. Pages reconnect by themselves."
                )
                self.tell(inform(Topic.SERVER, text))
        self._site.listener.close()
        text = "The web server keeps stopping, so phones and the view are cut off."
        self.tell(warn(Topic.SERVER, text, "Start again."))

    def _pass_snapshots(self) -> None:
        sent, last_round = None, False
        while not last_round and self._process.is_alive():
            self._wake.wait(_CHECK_S)
            self._wake.clear()
            last_round = self._closing
            if (snapshot := self._newest) is not sent:
                self._channel.send(sent := snapshot)


def _open_phone_pipes(
    sources: list[SourceSpec], stack: ExitStack
) -> tuple[list[SourceSpec], dict[str, Channel]]:
    connected = []
    pipes: dict[str, Channel] = {}
    for spec in sources:
        if spec.kind == PHONE:
            reading, writing = multiprocessing.Pipe(duplex=False)
            stack.callback(reading.close)
            stack.callback(writing.close)
            pipes |= dict.fromkeys(phone_nodes(spec, sources), writing)
            spec = replace(spec, link=reading)
        connected.append(spec)
    return connected, pipes
