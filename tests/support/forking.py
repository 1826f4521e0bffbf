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
    from idp_bridge.cli import main, supervisor

    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    with Path(log).open("ab") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    for entry in environment.get("PYTHONPATH", "").split(os.pathsep):
        if (patch := Path(entry, "sitecustomize.py")).exists():
            runpy.run_path(patch)
    os.execv = lambda _, command: supervisor.run(*command[command.index(supervisor.__name__) + 1 :])
    main(arguments, prog_name="idp-bridge")
