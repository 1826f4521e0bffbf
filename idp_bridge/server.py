"""The supervisor process of `idp-bridge serve`. Only its workers import the application, after the fork."""

import logging
import os
import shutil
import sys
import tempfile
from typing import Any
from wsgiref.types import WSGIApplication

from gunicorn.app.base import BaseApplication
from gunicorn.glogging import Logger

from idp_bridge import logs

# Threads start only when needed. thanx/gateway.py lets no more than 48 of them wait on Thanx.
THREADS = 64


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
        "worker_class": "gthread",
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
