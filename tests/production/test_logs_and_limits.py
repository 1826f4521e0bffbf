"""What the real server logs, and how it refuses requests that are malformed or too large."""

import socket
import time
from http.client import HTTPResponse
from urllib.parse import urlsplit

import pytest
import requests

from tests.support.app import error_of, ok
from tests.support.browser import Browser
from tests.support.nodes import isolated_environment, leaked, line_for, log_lines, secrets_in, secrets_of
from tests.support.rig import Rig

SECRET = "a-secret-that-a-client-sent"
POST = "POST /token HTTP/1.1\r\nHost: x\r\nContent-Type: application/x-www-form-urlencoded\r\n"
CHUNKED = f"{POST}Transfer-Encoding: chunked\r\n\r\n"
NOT_HTTP = {
    "request line": (400, f"GET /authorize?code={SECRET}\r\n\r\n"),
    "method": (400, f"{SECRET}( / HTTP/1.1\r\n\r\n"),
    "version": (400, f"GET / {SECRET}\r\n\r\n"),
    "header without a colon": (400, f"GET / HTTP/1.1\r\nAuthorization Bearer {SECRET}\r\n\r\n"),
    "folded header": (400, f"GET / HTTP/1.1\r\nAuthorization: Bearer\r\n {SECRET}\r\n\r\n"),
    "long header": (431, f"GET / HTTP/1.1\r\nCookie: {SECRET}{'x' * 66_000}"),
    "many headers": (431, "GET / HTTP/1.1\r\n" + f"X-Header: {SECRET}\r\n" * 200 + "\r\n"),
}
REFUSED = NOT_HTTP | {
    "chunk size": (400, f"{CHUNKED}client_secret={SECRET}\r\n\r\n"),
    "long URL": (414, f"GET /authorize?code={SECRET}{'x' * 20_000} HTTP/1.1\r\nHost: x\r\n\r\n"),
    # Neither of these bodies ever ends, so the answer cannot have waited for the end.
    "large body": (413, f"{POST}Content-Length: 1000000000\r\n\r\nclient_secret={SECRET}"),
    "large chunked body": (413, CHUNKED + f"400\r\n{SECRET:x<1024}\r\n" * 100),
}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("served")) as rig:
        with isolated_environment():
            rig.node = rig.serve(log_level="debug")
        yield rig


def connect(node):
    return socket.create_connection(("127.0.0.1", urlsplit(node.url).port), timeout=20)


def send(connection, text):
    connection.sendall(text.encode())
    with HTTPResponse(connection) as response:
        response.begin()
        response.read()
    return response


def test_every_line_is_json_with_a_request_id_and_no_secret(served):
    app, browser = served.add_app("--claim=id_token", "--device"), Browser()
    served.thanx.fail("500", times=1)
    code = app.code(browser)
    tokens = ok(app.redeem(code))
    renewed, device = ok(app.refresh(tokens)), ok(app.start_device())
    replies = [app.userinfo(renewed), app.exchange(renewed), app.poll(device), app.redeem(code), app.refresh(renewed)]
    app.authorize().sign_in(SECRET, SECRET)
    secrets = {SECRET, code, device["device_code"], *browser.http.cookies.values()}
    browser.get(f"{served.url}/logout", params={"id_token_hint": tokens["id_token"]})

    for reply in (*browser.responses, *replies):
        assert line_for(served.node, reply)["status"] == reply.status_code
    lines = log_lines(served.node)
    assert [line["event"] for line in lines if "request_id" not in line] == ["listening"]
    assert "thanx_call_failed" in [line["event"] for line in lines]
    secrets |= secrets_of(served, app) | secrets_in(tokens) | secrets_in(renewed)
    assert not leaked(secrets, served.node.log.read_text())


@pytest.mark.parametrize("kind", REFUSED)
def test_a_refusal_is_prompt_and_logs_nothing_that_was_sent(served, kind):
    status, text = REFUSED[kind]
    logged_before = len(served.node.log.read_text())
    with connect(served.node) as connection:
        response = send(connection, text)
    assert response.status == status
    if kind not in NOT_HTTP:  # which the server refuses before the bridge sees it
        assert line_for(served.node, response)["status"] == status
    assert SECRET not in served.node.log.read_text()[logged_before:]
    assert requests.get(f"{served.url}/readyz").status_code == 200


def test_a_body_that_was_cut_short_is_not_acted_on(served):
    with connect(served.node) as connection:
        connection.sendall(f"{POST}Content-Length: 100\r\n\r\ngrant_type=refresh_token".encode())
        connection.shutdown(socket.SHUT_WR)
        assert b"shorter than its Content-Length" in connection.makefile("rb").read()


def test_refused_clients_that_stay_connected_hold_up_no_one(served):
    connections = [connect(served.node) for _ in range(10)]
    began = time.monotonic()
    for connection in connections:
        connection.sendall(b"nonsense\r\n\r\n")
    for connection in connections:
        while connection.recv(4096):
            pass
    assert requests.get(f"{served.url}/readyz").status_code == 200
    assert time.monotonic() - began < 10
    for connection in connections:
        connection.close()


def test_what_real_clients_send_fits(served):
    app = served.add_app()
    browser = Browser()
    browser.http.cookies.update({f"partner{number}": "x" * 4000 for number in range(4)})
    assert app.code(browser, state="s" * 4000)
    chunked = requests.post(
        f"{served.url}/token",
        iter([b"grant_type=authorization_code", b"&code=unknown"]),
        headers={"Content-Type": "application/x-www-form-urlencoded"},
        auth=(app.id, app.secret),
    )
    assert chunked.request.headers["Transfer-Encoding"] == "chunked"
    assert error_of(chunked) == (400, "invalid_grant")
