"""`idp-bridge` as a process of its own, forked from one that has done the importing, which is most of a short run.

The manual, the container, the packages and the stop on SIGTERM are tested on the command as an operator starts it.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

BRIDGE = [sys.executable, "-m", "idp_bridge"]

tempfile.gettempdir()  # settled now, or the fork server's socket could go in a TMPDIR that a test sets and removes
_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload([__name__, "tests.support.preloaded"])


class Forked:
    """As much of a Popen as the tests use, for a command that begins with BRIDGE."""

    def __init__(self, command, log, cwd, env=os.environ):
        assert command[: len(BRIDGE)] == BRIDGE
        self._process = _context.Process(target=_run, args=(command[len(BRIDGE) :], log, cwd, dict(env)))
        self._process.start()
        self._polling = threading.Lock()  # the exit code can be read only once
        self.pid, self.terminate, self.kill = self._process.pid, self._process.terminate, self._process.kill

    def poll(self):
        with self._polling:
            return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if (code := self.poll()) is None:
            raise subprocess.TimeoutExpired("idp-bridge", timeout)
        return code

    def send_signal(self, number):
        os.kill(self.pid, number)


def _run(arguments, log, folder, environment):
    from idp_bridge.cli import main

    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    with Path(log).open("ab") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    os.execv = _as_if_executed
    _customise()
    main(arguments, prog_name="idp-bridge")


def _as_if_executed(_python, command):
    """Only the libraries stay loaded. Each worker imports the bridge anew, and so shares no value made at import."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "idp_bridge"]:
        del sys.modules[name]
    _customise()
    sys.argv = command[command.index("-m") + 1 :]
    runpy.run_module(sys.argv[0], run_name="__main__")


def _customise():
    for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep):
        if (patch := Path(entry, "sitecustomize.py")).exists():
            runpy.run_path(patch)
