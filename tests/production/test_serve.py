"""`idp-bridge serve` as a process: starting, stopping and metrics."""

import errno
import os
import shutil
import signal
import socket
import sqlite3
from contextlib import ExitStack, closing
from functools import partial
from urllib.parse import urlsplit

import psutil
import requests
from prometheus_client.parser import text_string_to_metric_families

from tests.support.app import ok
from tests.support.machine import ROOT, wait_until
from tests.support.nodes import log_lines, thanx_held, workers_of

METRICS_TOKEN = "the-metrics-token-0123456789-abcdef"


def scrape(node):
    reply = requests.get(f"{node.url}/metrics", headers={"Authorization": f"Bearer {METRICS_TOKEN}"}, timeout=60)
    samples = [sample for family in text_string_to_metric_families(reply.text) for sample in family.samples]
    return {
        " ".join([sample.name.removeprefix("idp_bridge_"), *sample.labels.values()]): sample.value
        for sample in samples
        if not sample.name.endswith(("_bucket", "_sum"))
    }


def is_stopped(worker):
    return all(psutil.Process(thread.id).status() == psutil.STATUS_STOPPED for thread in worker.threads())


def test_metrics_add_up_over_workers_and_outlive_them(rig):
    node, app = rig.serve(workers=2, metrics_token=METRICS_TOKEN, thanx={"max_wait": 30}), rig.add_app()
    workers = workers_of(node, 2)
    rig.thanx.fail("500", times=1)
    for resting in workers:
        try:
            with closing(sqlite3.connect(rig.folder / "bridge.db", timeout=60)) as database:
                database.execute("BEGIN IMMEDIATE")  # or it could stop in the middle of a purge, with this lock
                resting.suspend()
                # A thread that the signal has not reached yet could still accept a connection, and sit on it.
                wait_until(partial(is_stopped, resting), "the worker to stop")
            ok(app.refresh(app.sign_in()))
            app.authorize().sign_in(password="wrong")
        finally:
            resting.resume()

    counted = scrape(node)
    assert counted == {
        "sign_ins_total success": 2,
        "sign_ins_total failure": 2,
        "grants_total authorization_code": 2,
        "grants_total refresh_token": 2,
        "thanx_tokens_total minted": 1,
        "thanx_tokens_total reused": 5,
        "thanx_errors_total server_error": 1,
        "thanx_call_seconds_count": 2,
        "thanx_budget_left": 100_000 - rig.count("thanx_calls"),
        "thanx_queue_length": 0,
        "thanx_queue_wait_seconds": 0,
        "thanx_waited_seconds_count": 0,
    }
    for worker in workers:
        worker.kill()
    wait_until(lambda: not any(worker.is_running() for worker in workers), "the workers to end")
    assert scrape(node) == counted
    for headers in ({}, {"Authorization": "Bearer wrong"}):
        assert requests.get(f"{node.url}/metrics", headers=headers).status_code == 401


def test_a_cleaned_temp_folder_fails_no_request_and_counting_goes_on(rig, monkeypatch):
    (temp := rig.folder / "temp").mkdir()
    monkeypatch.setenv("TMPDIR", str(temp))
    node, app = rig.serve(metrics_token=METRICS_TOKEN), rig.add_app()
    tokens = app.sign_in()

    shutil.rmtree(temp)
    assert "thanx_budget_left" in scrape(node)
    tokens = ok(app.refresh(tokens))
    assert scrape(node)["grants_total refresh_token"] == 1

    shutil.rmtree(temp)
    (worker,) = workers_of(node)
    worker.kill()
    wait_until(lambda: not worker.is_running(), "the worker to end")
    tokens = ok(app.refresh(tokens))
    assert scrape(node)["grants_total refresh_token"] == 1

    shutil.rmtree(temp)
    temp.write_text("nothing can be made here")
    assert app.authorize().sign_in(password="wrong").asks_for("password")
    assert app.sign_in(email=rig.add_member("sam@example.com").email)["thanx_access_token"]
    assert "thanx_budget_left" in scrape(node)


def test_metrics_are_not_public_by_default(pair):
    assert requests.get(f"{pair.url}/metrics").status_code == 404


def refuses_connections(node):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(node.url).port)) == errno.ECONNREFUSED


def test_sigterm_finishes_requests_in_flight_and_leaves_nothing_behind(rig, background, monkeypatch):
    (temp := rig.folder / "temp").mkdir()
    monkeypatch.setenv("TMPDIR", str(temp))
    rig.forks = False
    node = rig.serve(workers=2, thanx={"timeout": 60})
    workers, consent = workers_of(node, 2), rig.add_app().authorize().sign_in()
    assert list(temp.iterdir())
    idle = rig.stack.enter_context(requests.Session())
    ok(idle.get(f"{node.url}/healthz"))

    with thanx_held(rig) as arrived:
        click = background(consent.allow)
        wait_until(lambda: arrived, "the mint")
        node.process.terminate()
        # A proxy takes a refused request to another node, but not one that was let in and then dropped.
        wait_until(lambda: refuses_connections(node), "the port to close", seconds=20)
        assert not click.done()

    assert "code" in click.result().returned
    assert node.process.wait(20) == 0
    assert not any(worker.is_running() for worker in workers)
    assert not list(temp.iterdir())
    assert {line["level"] for line in log_lines(node)} == {"info"}


def test_a_worker_is_replaced_however_often_it_dies_and_none_outlives_the_supervisor(rig, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(rig.folder))
    node = rig.serve()
    for _ in range(3):
        (worker,) = workers_of(node)
        worker.kill()
        wait_until(lambda worker=worker: not worker.is_running(), "the worker to end")
        ok(requests.get(f"{node.url}/readyz", timeout=60))  # the connection waits; it is not refused
    (worker,) = workers_of(node)
    node.process.send_signal(signal.SIGHUP)
    wait_until(lambda: not worker.is_running(), "the worker to make way")
    ok(requests.get(f"{node.url}/readyz", timeout=60))
    workers_of(node)[0].kill()
    wait_until(lambda: node.log.read_text().count("SIGKILL") == 4, "the report of each death")
    assert [line["level"] for line in log_lines(node) if "SIGKILL" in line["event"]] == ["error"] * 4
    assert "Choose another" in rig.cli("serve", code=1).output
    node.process.kill()
    wait_until(lambda: refuses_connections(node), "the orphan to stop")


def test_a_worker_that_finds_broken_settings_says_so_and_tries_again(rig):
    node = rig.serve()
    rig.configure(isuer="typo")
    workers_of(node)[0].kill()
    wait_until(lambda: "Did you mean issuer?" in node.log.read_text(), "the complaint")
    rig.configure(isuer=None)
    ok(requests.get(f"{node.url}/readyz", timeout=60))
    assert "Traceback" not in node.log.read_text()


def test_a_connection_that_sends_no_whole_request_is_cut_and_a_slow_answer_is_not(rig, background):
    (rig.folder / "sitecustomize.py").write_text("from idp_bridge.cli import worker; worker.IDLE_SECONDS = 2")
    rig.environment["PYTHONPATH"] = os.pathsep.join([str(rig.folder), str(ROOT)])
    rig.forks = False
    node = rig.serve(thanx={"timeout": 60})
    consent = rig.add_app().authorize().sign_in()
    consent.browser.http.close()  # so that the click is the first request of a connection

    with thanx_held(rig) as arrived, ExitStack() as stack:
        click = background(consent.allow)
        wait_until(lambda: arrived, "the mint")
        address = ("127.0.0.1", urlsplit(node.url).port)
        silent = [stack.enter_context(socket.create_connection(address, timeout=60)) for _ in range(3)]
        silent[1].sendall(b"GET /healthz HTTP/1.1\r\nHost:")
        silent[2].sendall(b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n")
        assert [connection.makefile("rb").read()[:12] for connection in silent] == [b"", b"", b"HTTP/1.1 200"]
    assert "code" in click.result().returned


def test_a_port_in_use_is_named(bridge):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Cannot listen on 127.0.0.1 port {port}" in bridge.cli("serve", "--port", port, code=1).output
    assert f"Cannot listen on 127.0.0.1 port {urlsplit(bridge.url).port}" in bridge.cli("serve", code=1).output
