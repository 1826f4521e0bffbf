"""npm's openid-client, unmodified, against `idp-bridge serve`."""

import json
import subprocess
from urllib.parse import parse_qs, urlsplit

import pytest
from joserfc.jwk import ECKey

from tests.support.browser import Browser
from tests.support.machine import NODE, need_node

PAT = "pat@example.com"


class Guest:
    """Pat, who signs in and allows whenever a page asks."""

    def __init__(self):
        self.browser, self.sent_to, self.read = Browser(), [], []

    def visit(self, url):
        self.sent_to.append(url)
        page = self.browser.get(url)
        if page.asks_for("password"):
            page = page.sign_in()
        if page.asks_for("decision"):
            self.read.append(page.text)
            page = page.allow()
        return page.location or page.url


def run(scenario, app, guest=None, **settings):
    guest = guest or Guest()
    settings |= {"issuer": app.base_url, "id": app.id, "secret": app.secret, "redirect_uri": app.redirect_uri}
    command = [need_node(), NODE / "client.js", scenario, json.dumps(settings)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as node:
        try:
            for message in map(json.loads, node.stdout):
                if "result" in message:
                    return message["result"]
                print(guest.visit(message["visit"]), file=node.stdin, flush=True)
        finally:
            node.kill()
    pytest.fail("openid-client gave up; its error is in the captured stderr")


@pytest.fixture
def app_with_keys(served, tmp_path):
    key = ECKey.generate_key("P-256")
    (tmp_path / "jwks.json").write_text(json.dumps({"keys": [key.as_dict(private=False)]}))
    app = served.add_app("--jwks", tmp_path / "jwks.json")
    assert app.secret is None
    return app, {"private_key": key.as_dict(private=True)}


def check_the_main_job(rig, result):
    tokens, refreshed = result["tokens"], result["refreshed"]
    assert (result["userinfo"]["email"], result["userinfo"]["sub"]) == (PAT, result["claims"]["sub"])
    assert refreshed["refresh_token"] != tokens["refresh_token"]
    assert tokens["thanx_access_token"] == refreshed["thanx_access_token"] == result["exchanged"]["access_token"]
    assert rig.whose(result["exchanged"]["access_token"]) == PAT


@pytest.mark.parametrize(
    ("flags", "settings"),
    [([], {}), ([], {"secret_in_body": True}), (["--public"], {}), ([], {"discovery": "oauth2"})],
    ids=["client_secret_basic", "client_secret_post", "public", "RFC 8414 discovery"],
)
def test_sign_in_userinfo_refresh_and_exchange(served, flags, settings):
    check_the_main_job(served, run("main", served.add_app(*flags), **settings))


def test_private_key_jwt(served, app_with_keys):
    app, key = app_with_keys
    check_the_main_job(served, run("main", app, **key))


def test_the_thanx_token_as_a_claim(served):
    result = run("main", served.add_app("--claim", "id_token", "--claim", "userinfo"))
    assert [served.whose(result[place]["thanx_access_token"]) for place in ("claims", "userinfo")] == [PAT, PAT]


def test_login_required_names_the_issuer(served):
    expected = {"kind": "AuthorizationResponseError", "error": "login_required", "iss": served.url}
    assert run("silent", served.add_app()) == expected


def test_pushed_request(served, app_with_keys):
    (app, key), guest = app_with_keys, Guest()
    tokens = run("pushed", app, guest, **key)
    assert set(parse_qs(urlsplit(guest.sent_to[0]).query)) == {"client_id", "request_uri"}
    assert served.whose(tokens["thanx_access_token"]) == PAT


def test_device_grant(served):
    guest = Guest()
    result = run("device", served.add_app("--public", "--device", redirect_uri=None), guest)
    assert result["device"]["user_code"] in guest.read[0]
    assert served.whose(result["tokens"]["thanx_access_token"]) == PAT


def test_introspection_and_revocation(served):
    app = served.add_app()
    result = run("revoke", app)
    assert (result["before"]["active"], result["before"]["client_id"]) == (True, app.id)
    assert result["tokens"]["thanx_access_token"] not in json.dumps(result["before"])
    assert result["after"] == {"active": False}
    assert result["refresh"]["error"] == "invalid_grant"


def test_logout(served):
    goodbye = "https://app.example/goodbye"
    result = run("logout", served.add_app("--post-logout-redirect-uri", goodbye), goodbye_uri=goodbye)
    assert (result["before"], result["after"]["error"]) == (None, "login_required")
    assert result["returnedTo"] == f"{goodbye}?state=bye"
