"""The handoff: what the bridge takes from a partner's site, and the example in PHP."""

import os
import shutil
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest

from tests.logins.partners import HANDOFF_SECRET, Handoff
from tests.logins.tokens import key, signed
from tests.support.app import claims_of, ok
from tests.support.browser import Browser
from tests.support.machine import ROOT, free_port, need, running, wait_for_port

PARTNER = Handoff
EXPIRED = "This page has expired"

_PHP_LOGIN = """<?php
session_start();
if ($_POST) {
    $names = ['first_name' => 'Zoë', 'last_name' => null];
    $_SESSION['user'] = ['id' => 7, 'email' => $_POST['username'], 'verified' => 1, 'signed_in_at' => time()] + $names;
    header('Location: ' . $_GET['next']);
}
?><form method="post"><input name="username"><input name="password"></form>"""


class Trip:
    """A browser that the bridge has sent to the site, whose part the test plays."""

    def __init__(self, rig, app, **parameters):
        self.rig, self.browser = rig, Browser()
        app.authorize(self.browser, **parameters)
        self.nonce = parse_qs(urlsplit(self.browser.responses[0].headers["Location"]).query)["nonce"][0]

    def assertion(self, signer=None, alg="HS256", **changes):
        now = int(self.rig.clock.now())
        usual = {"aud": self.rig.url, "sub": "1", "nonce": self.nonce, "iat": now, "exp": now + 300}
        guest = {"email": "pat@example.com", "email_verified": True}
        return signed(usual | guest | changes, signer or HANDOFF_SECRET.encode(), alg=alg)

    def post(self, browser=None, **form):
        return (browser or self.browser).post(f"{self.rig.url}/login/callback", form, cross_site=True)


def test_an_assertion_works_once(rig, app):
    trip = Trip(rig, app)
    assertion = trip.assertion()
    assert trip.post(assertion=assertion).asks_for("decision")
    ticket_url = next(each.url for each in trip.browser.responses if "ticket=" in each.url)
    assert trip.post(assertion=assertion).title == trip.browser.get(ticket_url).title == EXPIRED


def test_an_assertion_posted_by_another_browser_signs_neither_in(rig, app):
    trip, other = Trip(rig, app), Trip(rig, app)
    assert trip.post(other.browser, assertion=trip.assertion()).title == EXPIRED
    assert trip.post(Browser(), assertion=trip.assertion()).title == EXPIRED
    assert (rig.count("guests"), rig.count("sessions")) == (0, 0)


def test_assertions_that_are_refused(rig, app):
    trip, now = Trip(rig, app), int(rig.clock.now())
    for changes in (
        *({name: None} for name in ("aud", "sub", "nonce", "iat", "exp")),
        {"exp": now + 3600},
        {"exp": float("nan")},
        {"exp": float("inf")},
        {"iat": float("nan"), "exp": now + 3600},
        {"iat": now + 3600, "exp": now + 3660},
        {"iat": now - 200, "exp": now - 60},
        {"iat": str(now)},
        {"aud": "https://other.example"},
        {"nonce": "other"},
        {"nonce": "\ud800"},
        {"sub": {"id": 1}},
        {"sub": "a\0b"},
        {"alg": "none"},
        {"alg": "HS512"},
        {"alg": "RS256", "signer": key("first")},
        {"signer": b"another secret, as long as the right one"},
    ):
        assert trip.post(assertion=trip.assertion(**changes)).status == 400, changes
    assert trip.post(assertion="nonsense").status == 400
    assert trip.browser.get(f"{rig.url}/login/callback?{urlencode({'assertion': trip.assertion()})}").status == 400
    assert rig.count("guests") == 0
    assert trip.post(assertion=trip.assertion()).asks_for("decision")


def test_a_numeric_id_a_thanx_id_and_no_auth_time(rig, app):
    trip = Trip(rig, app)
    page = trip.post(assertion=trip.assertion(sub=7, email=None, thanx_user_id=rig.pat.id))
    tokens = ok(app.redeem(page.allow().returned["code"]))
    assert rig.whose(tokens["thanx_access_token"]) == "pat@example.com"
    assert "auth_time" not in claims_of(tokens["id_token"])


@pytest.mark.parametrize("strict", [{"prompt": "login"}, {"max_age": 60}])
def test_a_site_that_proves_no_fresh_sign_in(rig, app, strict):
    for auth_time in (None, int(rig.clock.now()) - 600):
        trip = Trip(rig, app, **strict)
        assert trip.post(assertion=trip.assertion(auth_time=auth_time)).returned["error"] == "login_required"


def test_the_sites_error_reaches_the_app_only_from_the_browser_that_began(rig, app):
    trip = Trip(rig, app)
    assert trip.post(Browser(), nonce=trip.nonce, error="access_denied").title == EXPIRED
    returned = trip.post(nonce=trip.nonce, error="login_required").returned
    assert (returned["error"], returned["state"]) == ("login_required", "the-state")


def test_the_example_in_php(rig, browser):
    site, port = rig.folder / "site", free_port()
    site.mkdir()
    shutil.copy(ROOT / "examples/handoff/handoff.php", site)
    (site / "login.php").write_text(_PHP_LOGIN)
    rig.start(login={"type": "handoff", "url": f"http://127.0.0.1:{port}/handoff.php", "secret": HANDOFF_SECRET})
    command = [need("php"), "-d", f"session.save_path={rig.folder}", "-S", f"127.0.0.1:{port}", "-t", site]
    environment = os.environ | {"BRIDGE_ISSUER": rig.url, "HANDOFF_SECRET": HANDOFF_SECRET}
    rig.stack.enter_context(running(command, rig.folder / "php.log", env=environment))
    wait_for_port(port)

    app = rig.add_app()
    assert app.authorize(browser, prompt="none").returned["error"] == "login_required"
    tokens = app.sign_in(browser)
    assert rig.whose(tokens["thanx_access_token"]) == "pat@example.com"
    assert ok(app.userinfo(tokens))["name"] == "Zoë"
    assert "code" in app.authorize(browser, max_age=3600).returned
    assert "code" in app.authorize(browser, prompt="login").sign_in().returned
