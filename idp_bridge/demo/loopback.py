"""A WSGI app on a loopback port, in threads of this process."""

import os
import socket
import threading
from contextlib import suppress
from typing import Self
from wsgiref.types import WSGIApplication

from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from idp_bridge.errors import SetupError


class _Quiet(WSGIRequestHandler):
    def log(self, *_: object) -> None:
        """Werkzeug would print each URL, and some hold codes."""


class LoopbackServer:
    """The port is taken first, so that apps which need each other's URLs can be made before any is served."""

    def __init__(self, port: int = 0) -> None:
        try:
            self._socket = socket.create_server(("127.0.0.1", port), backlog=256)
        except OSError as error:
            raise SetupError(
                f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}. Choose another --port."
            ) from None
        self.url = f"http://127.0.0.1:{self._socket.getsockname()[1]}"
        self._server: BaseWSGIServer | None = None

    def serve(self, app: WSGIApplication) -> None:
        self._server = make_server("127.0.0.1", 0, app, threaded=True, request_handler=_Quiet, fd=self._socket.fileno())
        threading.Thread(target=self._server.serve_forever, kwargs={"poll_interval": 0.1}, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._server:
            with suppress(OSError):  # on Linux this wakes the serving thread before its next poll
                self._socket.shutdown(socket.SHUT_RDWR)
            self._server.shutdown()
            self._server.server_close()
        self._socket.close()
