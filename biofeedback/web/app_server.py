"""Serves the phone app for a first try. It holds no patient's data, so it needs no token."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from aiohttp import web

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".wasm": "application/wasm",
    ".txt": "text/plain",
}
_HEADERS = {"Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"}


def serve_app(
    files: Mapping[str, bytes], listener: socket.socket, certificate: Path, key: Path | None
) -> None:
    """Until it is interrupted."""

    async def answer(request: web.BaseRequest) -> web.Response:
        name = request.path[1:] or "index.html"
        if request.method not in ("GET", "HEAD") or name not in files:
            return web.Response(status=404, text="There is no such page.")
        kind = _TYPES.get(PurePosixPath(name).suffix, "application/octet-stream")
        return web.Response(body=files[name], content_type=kind, headers=_HEADERS)

    async def serve() -> None:
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain(certificate, key, password=b"")
        handler = web.Server(answer, access_log=None)
        loop = asyncio.get_running_loop()
        await (await loop.create_server(handler, sock=listener, ssl=context)).serve_forever()

    logging.disable()  # a browser that refuses the certificate would print a traceback
    asyncio.run(serve())
