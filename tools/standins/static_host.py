"""A plain web host on loopback, which browsers trust as they do HTTPS."""

import threading
from collections.abc import Mapping
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import PurePosixPath
from typing import Self

PATH = "/a%20clinic/balance/"
# Like some real hosts, it does not know the type of WebAssembly.
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}


class StaticHost:
    """`files` may be replaced while it runs. `requests` are as its log would have them."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.files, self.requests = dict(files), list[str]()
        host = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                name = self.path.removeprefix(PATH) or "index.html"
                if name not in host.files:
                    self.send_error(404)
                    return
                self.send_response(200)
                kind = _TYPES.get(PurePosixPath(name).suffix, "application/octet-stream")
                self.send_header("Content-Type", kind)
                self.end_headers()
                self.wfile.write(host.files[name])

            def log_request(self, *_: object) -> None:
                host.requests.append(self.requestline)

            def log_message(self, *_: object) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}{PATH}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
