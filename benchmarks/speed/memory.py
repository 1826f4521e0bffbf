"""Whether one worker and its supervisor stay small over many operations."""

import random
from contextlib import ExitStack
from pathlib import Path

from benchmarks.speed import load, report, servers, usage
from benchmarks.speed.options import Options

_SAMPLES = 10
_CONNECTIONS = 4  # each thread that the worker starts brings a stack and a database connection
_FLAT = 0.05


def run(folder: Path, options: Options) -> None:
    connections = min(max(options.connections, _CONNECTIONS), options.guests)
    mixed = random.Random(0).choices(options.only, k=options.mixed)
    with ExitStack() as stack:
        rig = servers.new_rig(stack, folder)
        server = servers.bridge(rig, options)
        rig.thanx.calls.clear()
        done, samples = 0, [(0, usage.rss_megabytes(server.pids[0]))]
        for number in range(1, _SAMPLES + 1):
            report.progress(f"memory: {done:,} of {options.mixed:,}")
            done += len(load.drive(server, mixed[done : options.mixed * number // _SAMPLES], connections))
            samples.append((done, usage.rss_megabytes(server.pids[0])))

    report.section("Memory", f"RSS in MB under an even mix of {', '.join(options.only)}, on {connections} connections.")
    rows = [(count, rss[0], sum(rss[1:]), sum(rss)) for count, rss in samples]
    report.table(["Operations", "Supervisor", "Worker", "Both"], rows)
    totals = [row[-1] for row in rows]
    growth = max(totals[1:]) / totals[1] - 1  # caches fill during the first stretch
    report.targets(
        [
            report.memory_target(max(totals)),
            (f"Flat: at most {_FLAT:.0%} more after the first tenth", f"{growth:.1%}", growth <= _FLAT),
            report.no_calls_target(len(rig.thanx.calls), done),
        ]
    )
