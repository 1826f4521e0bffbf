"""An app hears of a logout whatever happens to the bridge, its settings or its plug-in's host in between."""

import os
import signal
import threading
from urllib.parse import urlsplit

import pytest
import requests
from flask import Flask

from idp_bridge import IdpBridge
from tests.logins.partners import Oidc, Plugin, PostingBrowser, Sql
from tests.logins.test_signing_out import Listener, quickly, sid_of, sign_out  # noqa: F401
from tests.store.test_upgrade import browser_with, old  # noqa: F401
from tests.support.app import claims_of, ok
from tests.support.forking import BRIDGE
from tests.support.machine import running, wait_until

API_TOKEN = "the-api-token-0123456789-abcdefghijk"


def uri_of(listener):
    return listener.rig.json("clients", "show", listener.app.id)["backchannel_logout_uri"]


def listen_at(rig, app, uri):
    rig.cli("clients", "update", app.id, "--backchannel-logout-uri", uri)


def restart(rig, **changes):
    ok(requests.get(f"{rig.start(**changes).url}/readyz", timeout=60))


def revoke(rig, **more):
    headers = {"Authorization": f"Bearer {API_TOKEN}"}
    ok(requests.post(f"{rig.url}/partner/guests/revoke", json={"subject": "1"} | more, headers=headers, timeout=60))


def test_a_serve_that_is_killed_while_sending_sends_again_before_any_request(rig, browser):
    node, killed = rig.serve(), threading.Event()
    listener = Listener(rig)
    rig.stack.callback(killed.set)
    listener.answer = lambda: killed.wait(50) and ""
    tokens = listener.app.sign_in(browser)
    sign_out(rig, browser, tokens)
    wait_until(lambda: listener.tokens, "the first try")
    os.killpg(node.process.pid, signal.SIGKILL)
    node.process.wait()
    killed.set()

    rig.sql("UPDATE logout_notices SET due_at = due_at - 12")  # the dead worker's lease
    command = [*BRIDGE, "serve", f"--port={urlsplit(rig.url).port}"]
    with running(command, rig.folder / "again.log", cwd=rig.folder):
        assert listener.heard() == [sid_of(tokens)] * 2


@pytest.mark.parametrize("lacking", [None, {"backchannel_logout_uri": None}])
def test_logouts_wait_for_an_app_that_a_deploy_took_out(bridge, lacking, caplog):
    listener = Listener(bridge)
    app, uri = listener.app, uri_of(listener)
    declared = {"name": "Ordering", "merchant": "pizza", "redirect_uris": app.redirect_uri, "secret": app.secret}
    declared["backchannel_logout_uri"] = uri
    restart(bridge, apps={app.id: declared}, login={"api_token": API_TOKEN})
    tokens = app.sign_in()

    restart(bridge, apps={app.id: lacking})
    revoke(bridge, client_id=app.id)
    wait_until(lambda: "logout_unsent" in caplog.text, "the first try")
    restart(bridge, apps={app.id: declared})
    bridge.clock.advance(60)
    assert listener.heard() == [sid_of(tokens)]


def test_logouts_for_an_app_that_was_removed_are_dropped(bridge, browser, caplog):
    listener = Listener(bridge)
    listener.answer = lambda: ("", 503)
    sign_out(bridge, browser, listener.app.sign_in(browser))
    bridge.cli("clients", "remove", listener.app.id, "--yes")
    bridge.clock.advance(60)
    listener.heard()
    assert bridge.count("logout_notices") == 0 and "logout_abandoned" not in caplog.text


@pytest.mark.parametrize("kind", [Sql, Oidc])
def test_revoking_reaches_sessions_from_before_the_app_listened_beside_later_ones(rig, kind, monkeypatch):
    kind(rig, monkeypatch)
    listener = Listener(rig)
    uri = uri_of(listener)
    listen_at(rig, listener.app, "none")
    listener.app.sign_in()
    listen_at(rig, listener.app, uri)
    later = listener.app.sign_in()
    rig.cli("guests", "revoke", "pat@example.com", "--yes")
    assert set(listener.heard()) == {sid_of(later), None}


@pytest.mark.both_databases
@pytest.mark.empty_database
def test_a_session_and_a_grant_of_the_first_release(rig, old):  # noqa: F811
    listener, browser = Listener(rig.start(login={"api_token": API_TOKEN})), browser_with(old.cookies)
    listen_at(rig, old.app, uri_of(listener))
    listener.app = old.app
    renewed, since = ok(old.app.refresh(old.tokens)), old.app.sign_in(browser)
    assert "sid" not in claims_of(renewed["id_token"])

    assert sign_out(rig, browser, renewed).title == "You’re signed out"
    assert old.app.authorize(browser_with(old.cookies)).asks_for("password")
    assert listener.heard() == [sid_of(since)]
    ok(old.app.refresh(renewed))

    latest = old.app.sign_in()
    revoke(rig)
    assert set(listener.heard()[1:]) == {sid_of(latest), None}


def test_the_plug_in_sends_though_no_one_visits_the_bridge(rig, monkeypatch):
    first = Plugin(rig, monkeypatch).shop.app.extensions["idp_bridge"].services
    listener = Listener(rig)
    tokens = listener.app.sign_in(PostingBrowser())
    first.logout_sender.stop()

    host = Flask(__name__)
    bridge = IdpBridge(host, rig.config, "/login")
    rig.stack.callback(host.extensions["idp_bridge"].services.logout_sender.stop)
    host.post("/close-account")(lambda: bridge.revoke_guest("1"))
    assert host.test_client().post("/close-account").json["apps_disconnected"] == 1
    assert listener.heard() == [sid_of(tokens)]
