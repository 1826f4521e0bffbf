"""The CPU time and memory of processes, with all their descendants."""

import sys
import time
from collections.abc import Iterable
from contextlib import suppress

import psutil


def cpu_seconds(roots: Iterable[int]) -> float:
    """User and system time so far, including that of descendants which have ended."""
    total = 0.0
    for process in _tree(roots):
        with suppress(psutil.NoSuchProcess, OSError):
            times = process.cpu_times()
            own = time.clock_gettime(_cpu_clock(process.pid)) if sys.platform == "linux" else times.user + times.system
            total += own + times.children_user + times.children_system
    return total


def rss_megabytes(root: int) -> list[float]:
    """Of each process, the root first. A page that two of them share counts in both."""
    return [process.memory_info().rss / 1e6 for process in _tree([root])]


def _tree(roots: Iterable[int]) -> list[psutil.Process]:
    return [process for root in map(psutil.Process, roots) for process in (root, *root.children(recursive=True))]


def _cpu_clock(pid: int) -> int:
    """What clock_getcpuclockid(3) returns. This clock counts nanoseconds, where /proc counts ticks of 10 ms."""
    return (~pid << 3) | 2
