"""The bridge beside django-oauth-toolkit and oidc-provider."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from benchmarks.speed import load, report, servers, usage
from benchmarks.speed.options import Options
from benchmarks.speed.servers import BRIDGE, DJANGO, NODE_PEER
from tests.support.machine import NODE, need_node

PEERS = {DJANGO: servers.django, NODE_PEER: servers.oidc_provider}
_TIMES_CHEAPER = {"sign-in": 3, "refresh": 4, "userinfo": 2}


def run(folder: Path, options: Options) -> None:
    with ExitStack() as stack:
        report.progress("compare: starting the servers and signing guests in")
        rig = servers.new_rig(stack, folder)
        running = [servers.bridge(rig, options), *(PEERS[name](stack, folder, options) for name in options.peers)]
        first_calls = len(rig.thanx.calls)
        report.progress("compare: warming up, then measuring")
        for server in running:
            load.warm_up(server, options)
        results = load.interleave(running, options)
        memory = {server.name: usage.rss_megabytes(server.pids[0]) for server in running}

    report.section(
        "Beside other providers",
        f"One worker each, {options.guests} guests, {options.connections} connection(s), {options.rounds} rounds of "
        f"{options.batch} of each operation. Times are ms for one operation. {_peer_versions(options)}",
    )
    report.table(["Operation", "Server", "CPU", "CPU, by round", "Against the bridge", "p50", "p99"], _rows(results))
    report.table(["Server", "Processes", "RSS, MB"], [(name, len(rss), sum(rss)) for name, rss in memory.items()])
    report.targets(
        [
            *_cpu_targets(results),
            report.memory_target(sum(memory[BRIDGE])),
            report.no_calls_in([results[BRIDGE, operation] for operation in options.only]),
            ("1 Thanx call for a first sign-in", f"{first_calls} in {options.guests}", first_calls == options.guests),
        ]
    )


def _rows(results: load.Results) -> Iterator[tuple[object, ...]]:
    for (name, operation), figures in results.items():
        spread = f"{min(figures.cpu_by_round):.2f} to {max(figures.cpu_by_round):.2f}"
        ratio = figures.cpu / results[BRIDGE, operation].cpu
        yield operation, name, figures.cpu, spread, ratio, figures.latency(50), figures.latency(99)


def _cpu_targets(results: load.Results) -> Iterator[report.Target]:
    for operation, wanted in _TIMES_CHEAPER.items():
        if (DJANGO, operation) in results:
            ratio = results[DJANGO, operation].cpu / results[BRIDGE, operation].cpu
            yield f"{operation}: {wanted} times less CPU than {DJANGO}", f"{ratio:.2f} times", ratio >= wanted


def _peer_versions(options: Options) -> str:
    named = [report.versions(DJANGO, "Django")] if DJANGO in options.peers else []
    if NODE_PEER in options.peers:
        package = json.loads((NODE / "node_modules" / NODE_PEER / "package.json").read_text())
        node = subprocess.check_output([need_node(), "--version"], text=True).strip()
        named.append(f"{NODE_PEER} {package['version']} in memory, Node.js {node}")
    return "; ".join(named) + "."
