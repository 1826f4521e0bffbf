"""The speed benchmark runs, and its instruments can be believed. Nothing here depends on how fast anything is."""

import json
import re
import signal
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from functools import partial

import pytest
from click.testing import CliRunner

from benchmarks.speed import stored, usage
from benchmarks.speed.__main__ import main
from benchmarks.speed.load import Figures
from benchmarks.speed.operations import OPERATIONS, Client, WrongReply
from benchmarks.speed.wire import Connection
from tests.support.app import SCOPE, ok
from tests.support.databases.postgres import postgres_program
from tests.support.machine import ROOT, need_node, running, wait_until
from tests.support.rig import Rig

TINY = ["--guests=4", "--connections=2", "--rounds=2", "--batch=5", "--warm-up=0"]


@pytest.fixture
def benchmark(request):
    """Runs it in this process, and returns the rows of all the tables that it prints."""
    request.addfinalizer(partial(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM)))

    def run(*arguments):
        done = CliRunner().invoke(main, [*TINY, *arguments], catch_exceptions=False)
        assert done.exit_code == 0, done.stderr
        assert re.search(r"\d+ cores.*Python 3\.", done.stdout, re.DOTALL)
        return [line[2:-2].split(" | ") for line in done.stdout.splitlines() if line.startswith("| ")]

    return run


def test_compare(benchmark):
    need_node()
    rows = benchmark("compare", "--warm-up=0.001", "--database=pgbouncer", f"--release={ROOT}")
    cpu = {
        (row[0], re.sub(r" on .* through", " through", row[1])): float(row[2]) for row in rows if row[0] in OPERATIONS
    }
    peers = {(operation, peer) for operation in OPERATIONS[:3] for peer in ("django-oauth-toolkit", "oidc-provider")}
    ours = {(operation, name) for operation in OPERATIONS for name in ("idp-bridge", "idp-bridge through PgBouncer")}
    assert set(cpu) == peers | ours | {(operation, "release") for operation in OPERATIONS[:4]}
    assert min(cpu.values()) > 0
    assert {"idp-bridge", "release"} < {row[1] for row in rows if row[0] == "healthz" and float(row[2]) > 0}
    assert ["idp-bridge", "2"] in [row[:2] for row in rows]
    assert len([row for row in rows if "times less CPU" in row[0]]) == 6
    assert len([row for row in rows if "times SQLite" in row[0]]) == 3
    assert ["0 Thanx calls for warm operations", "0 in 50", "yes"] in rows
    assert ["1 Thanx call for a first sign-in", "4 in 4", "yes"] in rows


def test_memory(benchmark, monkeypatch):
    monkeypatch.setattr(Rig, "forks", False)
    rows = benchmark("memory", "--mixed=50")
    samples = {int(row[0]): [float(cell) for cell in row[1:]] for row in rows if row[0].isdigit()}
    assert list(samples) == list(range(0, 51, 5))
    for supervisor, worker, both in samples.values():
        assert 0 < supervisor < worker
        assert both == pytest.approx(supervisor + worker, abs=0.02)
    assert ["0 Thanx calls for warm operations", "0 in 50", "yes"] in rows


def test_scale(benchmark):
    postgres_program("pg_ctl")
    rows = benchmark("scale", "--grants", "40", "300")
    measured = [row for row in rows if row[1] in OPERATIONS]
    expected = [(database, operation) for database in ("SQLite", "PostgreSQL") for operation in OPERATIONS]
    assert [(row[0].split()[0], row[1]) for row in measured] == expected
    assert all(float(cpu) > 0 for row in measured for cpu in row[2:4])
    assert ["0 Thanx calls for warm operations", "0 in 200", "yes"] in rows


def test_profile():
    command = [sys.executable, "-m", "benchmarks.speed", "profile", "--only=refresh", *TINY]
    assert re.search(r"^ +10 .*\(wsgi_app\)$", subprocess.check_output(command, cwd=ROOT, text=True), re.MULTILINE)


@pytest.mark.both_databases
def test_stored_grants_are_whole_and_work(bridge, app):
    guest = Client(app, SCOPE).first_sign_in("pat@example.com")
    stored.fill(bridge, 50)
    for table in ("guests", "consents", "thanx_tokens", "sessions", "grants", "tokens"):
        assert bridge.count(table) == 51
    joined = (
        "tokens JOIN grants ON grants.id = grant_id JOIN consents USING (guest_id) JOIN guests g ON g.id = guest_id"
    )
    assert bridge.count(joined) == 51
    for holder in stored.hand_out(bridge, [guest], 50, 3):
        assert ok(app.refresh(holder.tokens))["thanx_access_token"] == guest.thanx_token


class Tampering(Connection):
    def __init__(self, url, change):
        super().__init__(url)
        self.change = change

    def send(self, *request):
        reply = super().send(*request)
        if reply.status != 200:
            return reply
        body = json.loads(reply.body)
        return replace(reply, body=json.dumps(body | self.change(body)).encode())


def test_wrong_replies_are_noticed(bridge, app):
    client = Client(app, SCOPE)
    guest = client.first_sign_in("pat@example.com")
    earlier = guest.tokens["id_token"]
    signature = earlier.rpartition(".")[2]
    for operation, expected, change in (
        ("sign-in", "the same nonce", lambda _: {"id_token": earlier}),
        (
            "sign-in",
            "a signed ID token",
            lambda body: {"id_token": f"{body['id_token'].rsplit('.', 1)[0]}.{signature}"},
        ),
        ("refresh", "a new refresh_token", lambda _: {"refresh_token": guest.tokens["refresh_token"]}),
        ("refresh", "this guest's Thanx token", lambda _: {"thanx_access_token": None}),
        ("userinfo", "this guest's claims", lambda _: {"sub": "another"}),
        ("relay", "this guest's account", lambda _: {"email": "another@example.com"}),
        ("exchange", "this guest's Thanx token", lambda _: {"access_token": "another"}),
    ):
        with closing(Connection(app.base_url)) as wire:
            client.sign_in(wire, guest)
        with closing(Tampering(app.base_url, change)) as wire, pytest.raises(WrongReply, match=expected):
            client.perform(operation, wire, guest)
    with closing(Connection(app.base_url)) as wire, pytest.raises(WrongReply, match="a code for the app"):
        client.sign_in(wire, replace(guest, cookies=""))


@pytest.mark.parametrize("child_ends", [False, True])
def test_the_cpu_of_a_child_counts(tmp_path, child_ends):
    """The child spins by its own CPU clock, so a busy machine changes nothing."""
    script = f"""
import os, signal, time
if os.fork() == 0:
    while time.process_time() < 0.3:
        pass
    if {child_ends}:
        os._exit(0)
else:
    os.wait()
print("spun", flush=True)
signal.pause()
"""
    log = tmp_path / "log"
    with running([sys.executable, "-c", script], log) as parent:
        wait_until(lambda: "spun" in log.read_text(), "the child")
        assert 0.27 < usage.cpu_seconds([parent.pid]) < 0.6


def test_percentiles_are_by_nearest_rank():
    figures = Figures(latencies=list(range(200, 0, -1)))
    assert (figures.latency(50), figures.latency(99)) == (100, 198)
