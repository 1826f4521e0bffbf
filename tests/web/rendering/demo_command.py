"""`idp-bridge demo` as a process."""

import os
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from subprocess import Popen

from tests.support.forking import BRIDGE, Forked
from tests.support.machine import free_port, running, wait_until


@dataclass
class Demo:
    url: str
    process: Popen | Forked
    log: Path
    home: Path
    """Its working, home and temporary folder, which starts empty."""


@contextmanager
def demo_command(folder, program=BRIDGE, until=lambda demo: "Ctrl+C" in demo.log.read_text(), fork=False):
    port, log, home = free_port(), folder / "demo.log", folder / "demo-home"
    home.mkdir()
    environment = os.environ | {"HOME": str(home), "TMPDIR": str(home)}
    command = [*program, "demo", "--port", str(port)]
    with running(command, log, fork=fork, cwd=home, env=environment) as process:
        demo = Demo(f"http://127.0.0.1:{port}/", process, log, home)
        wait_until(lambda: process.poll() is not None or until(demo), "the demo")
        assert process.poll() is None, log.read_text()
        yield demo
