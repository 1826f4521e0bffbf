"""Ports, processes and programs on the machine that runs the tests."""

import os
import random
import shutil
import signal
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.forking import Forked

ROOT = Path(__file__).parents[2]
NODE = ROOT / "tests/node"


def need(program, *places):
    """The program's path. Without it the test is skipped, which .ci/run counts as a failure."""
    found = shutil.which(program, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", *map(str, places)]))
    return found or pytest.skip(f"needs {program}; .ci/run shows how to install it")


def need_node():
    if not (NODE / "node_modules").is_dir():
        pytest.skip("needs Node.js and `npm ci` in tests/node")
    return need("node")


def in_ram():
    """A folder there, if it is large and may hold programs. Most of making a database is making its files."""
    folder = Path("/dev/shm")
    usable = folder.is_dir() and not os.statvfs(folder).f_flag & os.ST_NOEXEC
    return folder if usable and shutil.disk_usage(folder).free > 2**32 else None


def _own_ports():
    """Below those that the kernel hands out, and apart from other pytest workers', so none is taken before its use."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    ports = range(20_000 + worker, 32_768, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1")))
    return iter(random.sample(ports, len(ports)))


_PORTS = _own_ports()


def free_port():
    for port in _PORTS:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError("no port is free")


def wait_until(condition, what, seconds=60):
    """For real processes only, which a test's clock cannot hurry."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError):
            if result := condition():
                return result
        time.sleep(0.05)
    raise TimeoutError(f"gave up waiting for {what}")


def wait_for_port(port):
    wait_until(lambda: socket.create_connection(("127.0.0.1", port), 1).close() or True, f"port {port}")


@contextmanager
def running(command, log, stop_with=signal.SIGTERM, *, fork=False, **options):
    """A process in a group of its own, with its output in the file `log`. The group ends with the block."""
    with Path(log).open("ab") as output:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        if fork:
            process = Forked(command, log, **options)
        else:
            process = subprocess.Popen(command, start_new_session=True, **streams, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            process.send_signal(stop_with)
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def at_once(jobs):
    """Run the functions in threads that start together, and return their results in order."""
    jobs = list(jobs)
    barrier = threading.Barrier(len(jobs))

    def run(job):
        barrier.wait()
        return job()

    with ThreadPoolExecutor(len(jobs)) as pool:
        return list(pool.map(run, jobs))
