"""The oidc login against npm's oidc-provider."""

import json
from urllib.parse import unquote

import pytest
import requests

from tests.logins.provider import CLIENT_ID, CLIENT_SECRET
from tests.support.app import claims_of, ok
from tests.support.browser import Browser
from tests.support.machine import NODE, free_port, need_node, running, wait_for_port


@pytest.fixture(scope="module")
def upstream(tmp_path_factory):
    port = free_port()
    with running([need_node(), NODE / "upstream.js", str(port)], tmp_path_factory.mktemp("upstream") / "log"):
        wait_for_port(port)
        yield f"http://127.0.0.1:{port}"


def replace_key(rig, upstream):
    client = {"client_id": CLIENT_ID, "client_secret": CLIENT_SECRET, "redirect_uris": [f"{rig.url}/login/callback"]}
    requests.post(f"{upstream}/configure", json=client, timeout=60).raise_for_status()


@pytest.fixture
def app(rig, upstream):
    rig.start(login={"type": "oidc", "issuer": upstream, "client_id": CLIENT_ID, "client_secret": CLIENT_SECRET})
    replace_key(rig, upstream)
    return rig.add_app()


def asked(page):
    return json.loads(unquote(page.html.form["data-asked"]))


def test_whole_flow_and_a_new_key_without_a_restart(rig, upstream, app):
    assert "scope: openid profile email" in rig.cli("doctor").output
    tokens = app.sign_in()
    assert rig.whose(tokens["thanx_access_token"]) == "pat@example.com"
    profile = ok(app.userinfo(tokens))
    assert profile["given_name"] == "Pat"
    replace_key(rig, upstream)
    assert claims_of(app.sign_in()["id_token"])["sub"] == profile["sub"]


def test_prompt_max_age_and_login_hint_are_passed_on(rig, app, browser):
    assert app.authorize(browser, prompt="none").returned["error"] == "login_required"
    sent = asked(app.authorize(Browser(), max_age=900, login_hint="a+b@example.com", prompt="consent"))
    assert (sent["max_age"], sent["login_hint"], sent.get("prompt")) == ("900", "a+b@example.com", None)

    assert "auth_time" not in claims_of(app.sign_in(browser)["id_token"])
    silent = app.authorize(browser, prompt="none", max_age=900)
    first = claims_of(ok(app.redeem(silent.returned["code"]))["id_token"])["auth_time"]
    form = app.authorize(browser, prompt="login")
    assert asked(form)["prompt"] == "login"
    assert claims_of(ok(app.redeem(form.sign_in().returned["code"]))["id_token"])["auth_time"] >= first
