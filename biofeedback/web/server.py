"""The server's process, which does all TLS and all parsing. It ends with the main process."""

import asyncio
import logging
import os
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from aiohttp import web

from biofeedback.processes import Channel, become_child
from biofeedback.runtime.snapshot import Snapshot
from biofeedback.web import view
from biofeedback.web.connections import Connections
from biofeedback.web.ears import Ears
from biofeedback.web.phones import Phones
from biofeedback.web.routes import Routes
from biofeedback.web.site import Site
from biofeedback.web.viewers import Viewers

_SHUTDOWN_S = 0.6  # long enough for every page to hear that the run is over
_IDLE_CONNECTION_S = 15.0


def serve(channel: Channel, site: Site) -> None:
    become_child(lambda: None)
    # Logged requests would draw over the console, and would show the tokens in their URLs.
    logging.disable()
    # Windows' usual loop binds the port to itself for good, so a restarted server could not accept.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(_serve(channel, site))


async def _serve(channel: Channel, site: Site) -> None:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(site.certificate, site.key, password=b"")
    connections, viewers = Connections(context), Viewers()
    phones = Phones(site.phone_pipes, Ears(site.mailbox) if site.mailbox else None)
    server = web.Server(
        Routes(site, connections, phones, viewers).answer,
        handler_cancellation=True,
        access_log=None,
        keepalive_timeout=_IDLE_CONNECTION_S,
        lingering_time=1.0,
        auto_decompress=False,
    )
    loop, over = asyncio.get_running_loop(), asyncio.Event()

    def show(snapshot: Snapshot) -> None:
        phones.fallen = snapshot.fallen
        if len(viewers):
            viewers.show(view.message(snapshot, site.patient_label))

    def receive_snapshots(soon: Callable[..., object]) -> None:
        with suppress(EOFError, OSError):
            while True:
                soon(show, channel.recv())
        soon(over.set)
        time.sleep(3 * _SHUTDOWN_S)
        os._exit(0)  # even if the loop is stuck on the pipe of an engine that hung

    threading.Thread(
        target=receive_snapshots, args=[loop.call_soon_threadsafe], daemon=True
    ).start()
    accepting = asyncio.create_task(connections.accept(site.listener, server))
    await over.wait()
    phones.ended = True
    watched = len(viewers) or phones.any_connected(time.monotonic())
    viewers.end()
    await asyncio.sleep(_SHUTDOWN_S if watched else 0)
    accepting.cancel()
