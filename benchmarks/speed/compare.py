"""The bridge on each database, beside its last release, django-oauth-toolkit and oidc-provider."""

import json
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from benchmarks.speed import load, release, report, servers, usage
from benchmarks.speed.operations import FLOOR
from benchmarks.speed.options import Options
from benchmarks.speed.servers import BRIDGE, DJANGO, NODE_PEER
from tests.support.machine import NODE, need_node

PEERS = {DJANGO: servers.django, NODE_PEER: servers.oidc_provider}
_TIMES_CHEAPER = {"sign-in": 3, "refresh": 4, "userinfo": 2}
RELEASE = "release"
_CHEAPER_THAN_RELEASE = 1.2
_MOST_ON_POSTGRES = 1.7


def run(folder: Path, options: Options) -> None:
    with_floor = replace(options, only=(*options.only, FLOOR))
    with ExitStack() as stack:
        report.progress("compare: starting the servers and signing guests in")
        bridges = _bridges(stack, folder, options, BRIDGE, options.databases)
        running = list(bridges)
        if options.release:
            direct = [database for database in options.databases if database != "pgbouncer"]  # it fails behind one
            running += _bridges(
                stack, folder, options, RELEASE, direct, release.source(options.release, folder / "src")
            )
        running += [start(stack, folder, options) for name, start in PEERS.items() if name in options.peers]
        first_calls = bridges[0].thanx_calls()
        report.progress("compare: warming up, then measuring")
        for server in running:
            load.warm_up(server, with_floor)
        results = load.interleave(running, with_floor)
        memory = {server.name: usage.rss_megabytes(server.pids[0]) for server in running}

    report.section(
        "Beside other providers",
        f"One worker each, {options.guests} guests, {options.connections} connection(s), {options.rounds} rounds of "
        f"{options.batch} of each operation. Times are ms for one operation. CPU includes PostgreSQL's and "
        f"PgBouncer's. {BRIDGE} and the {RELEASE} are on SQLite unless it says otherwise. {_peer_versions(options)}",
    )
    report.table(["Operation", "Server", "CPU", "CPU, by round", "Against the bridge", "p50", "p99"], _rows(results))
    report.table(["Server", "Processes", "RSS, MB"], [(name, len(rss), sum(rss)) for name, rss in memory.items()])
    report.targets(
        [
            *_cpu_targets(results, [server.name for server in bridges[1:]]),
            report.memory_target(sum(memory[BRIDGE])),
            report.no_calls_in([results[BRIDGE, operation] for operation in options.only]),
            ("1 Thanx call for a first sign-in", f"{first_calls} in {options.guests}", first_calls == options.guests),
        ]
    )


def _bridges(
    stack: ExitStack, folder: Path, options: Options, name: str, databases: Sequence[str], source: Path | None = None
) -> list[load.Server]:
    """One on SQLite, which the others are held against, and one on each other database."""
    started = []
    for database in dict.fromkeys(["sqlite", *databases]):
        title, url, pids = servers.database(stack, database)
        rig = servers.new_rig(stack, folder / f"{name}-{database}", url, source)
        started.append(servers.bridge(rig, options, f"{name} on {title}" if pids else name))
        started[-1].pids += pids
    return started


def _rows(results: load.Results) -> Iterator[tuple[object, ...]]:
    for (name, operation), figures in results.items():
        spread = f"{min(figures.cpu_by_round):.2f} to {max(figures.cpu_by_round):.2f}"
        ratio = figures.cpu / results[BRIDGE, operation].cpu
        yield operation, name, figures.cpu, spread, ratio, figures.latency(50), figures.latency(99)


def _cpu_targets(results: load.Results, on_postgres: list[str]) -> Iterator[report.Target]:
    for operation, wanted in _TIMES_CHEAPER.items():
        if (DJANGO, operation) in results:
            ratio = results[DJANGO, operation].cpu / results[BRIDGE, operation].cpu
            yield f"{operation}: {wanted} times less CPU than {DJANGO}", f"{ratio:.2f} times", ratio >= wanted
        if (RELEASE, operation) in results:
            ratio = results[RELEASE, operation].cpu / results[BRIDGE, operation].cpu
            asked = f"{operation}: {_CHEAPER_THAN_RELEASE} times less CPU than the release"
            yield asked, f"{ratio:.2f} times", ratio >= _CHEAPER_THAN_RELEASE
        for name in on_postgres:
            if (name, operation) in results:
                ratio = results[name, operation].cpu / results[BRIDGE, operation].cpu
                asked = f"{operation}: {name} at most {_MOST_ON_POSTGRES} times SQLite"
                yield asked, f"{ratio:.2f} times", ratio <= _MOST_ON_POSTGRES
    if (BRIDGE, "relay") in results and (BRIDGE, "refresh") in results:
        ratio = results[BRIDGE, "relay"].cpu / results[BRIDGE, "refresh"].cpu
        yield "relay: no more CPU than a refresh", f"{ratio:.2f} times", ratio <= 1


def _peer_versions(options: Options) -> str:
    named = [report.versions(DJANGO, "Django")] if DJANGO in options.peers else []
    if NODE_PEER in options.peers:
        package = json.loads((NODE / "node_modules" / NODE_PEER / "package.json").read_text())
        node = subprocess.check_output([need_node(), "--version"], text=True).strip()
        named.append(f"{NODE_PEER} {package['version']} in memory, Node.js {node}")
    return " ".join(f"{each}." for each in named)
