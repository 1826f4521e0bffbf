"""The supervisor process of `idp-bridge serve`. Only its workers import the application, after the fork."""

import logging
import os
import secrets
import shutil
import socket
import sys
import tempfile
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from wsgiref.types import WSGIApplication

from gunicorn import util
from gunicorn.app.base import BaseApplication
from gunicorn.glogging import Logger
from gunicorn.http import errors
from gunicorn.workers.gthread import ThreadWorker

from idp_bridge import logs

# Threads start only when needed. thanx/gateway.py lets no more than 48 of them wait on Thanx.
THREADS = 64

_REFUSALS = (
    ((errors.InvalidResponseHeader, errors.InvalidResponseHeaderName), HTTPStatus.INTERNAL_SERVER_ERROR),
    (errors.LimitRequestLine, HTTPStatus.REQUEST_URI_TOO_LONG),
    (errors.LimitRequestHeaders, HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE),
    (errors.ExpectationFailed, HTTPStatus.EXPECTATION_FAILED),
    (errors.ParseException, HTTPStatus.BAD_REQUEST),
    (BaseException, HTTPStatus.INTERNAL_SERVER_ERROR),
)


class _Worker(ThreadWorker):  # type: ignore[misc]
    def set_accept_enabled(self, enabled: bool) -> None:
        """A worker that is stopping closes the port at once, so that a proxy takes new requests to another node."""
        super().set_accept_enabled(enabled)
        if not enabled and not self.alive:
            for listener in self.sockets:
                listener.close()

    def handle(self, conn: Any) -> object:
        """Before it closes a connection, gunicorn waits up to 2 s for the client, in the one thread that accepts.

        Waiting here, in the request's own thread, leaves it nothing to wait for.
        """
        kept = super().handle(conn)
        if not kept:
            with suppress(OSError):
                util.close_graceful(conn.sock.dup())
                conn.sock.shutdown(socket.SHUT_RD)
        return kept

    def handle_error(self, req: object, client: socket.socket, addr: tuple[str, int], exc: BaseException) -> None:
        """Gunicorn's own answer and log line have no request id, and quote the request, which may hold a secret."""
        status = next(status for kinds, status in _REFUSALS if isinstance(exc, kinds))
        request_id = secrets.token_hex(8)
        fields = {"request_id": request_id, "status": status.value, "cause": type(exc).__name__, "address": addr[0]}
        if status is HTTPStatus.INTERNAL_SERVER_ERROR:
            logs.log(logging.ERROR, "unexpected_error", exc_info=exc, **fields)
        else:
            logs.log(logging.WARNING, "request_refused", exc_info=None, **fields)
        reply = (
            f"HTTP/1.1 {status.value} {status.phrase}\r\nConnection: close\r\nContent-Type: text/plain\r\n"
            f"Content-Length: {len(status.phrase)}\r\nX-Request-Id: {request_id}\r\n\r\n{status.phrase}"
        )
        with suppress(OSError):
            util.write_nonblock(client, reply.encode())


class _SharedLog(Logger):  # type: ignore[misc]
    def setup(self, config: Any) -> None:
        self.error_log.propagate = True


class _Server(BaseApplication):  # type: ignore[misc]
    def __init__(self, options: dict[str, object]) -> None:
        self._options = options
        super().__init__()

    def load_config(self) -> None:
        for name, value in self._options.items():
            self.cfg.set(name, value)

    def load(self) -> WSGIApplication:
        from idp_bridge.app import create_app

        return create_app()


def run(address: str, workers: str, log_level: str) -> None:
    logs.log_to_stderr(log_level)
    os.environ["PROMETHEUS_MULTIPROC_DIR"] = metrics_folder = tempfile.mkdtemp(prefix="idp-bridge-metrics-")
    options: dict[str, object] = {
        "bind": address,
        "workers": int(workers),
        "worker_class": _Worker,
        "threads": THREADS,
        "keepalive": 75,  # longer than a proxy's, so that it is never we who close a connection it is about to use
        "graceful_timeout": 30,
        "limit_request_line": 8190,
        "limit_request_field_size": 32768,  # on a shared domain, the partner's cookies come too
        "forwarded_allow_ips": "",  # forwarded headers are the application's to judge
        "control_socket_disable": True,
        "logger_class": _SharedLog,
        "when_ready": lambda _: logs.log(logging.INFO, "listening", address=address, workers=int(workers)),
        "on_exit": lambda _: shutil.rmtree(metrics_folder, ignore_errors=True),
    }
    _Server(options).run()


if __name__ == "__main__":
    run(*sys.argv[1:])
