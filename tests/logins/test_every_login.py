"""What holds whichever way the partner logs people in."""

import pytest

from idp_bridge.demo.simulator import Member
from tests.logins.partners import (
    CustomPassword,
    CustomRedirect,
    Handoff,
    Oidc,
    Plugin,
    PluginWithoutLoader,
    PostingBrowser,
    Sql,
)
from tests.support.app import claims_of, error_of, ok
from tests.support.rig import PIZZA

DAY = 86400
LOOKING_UP = (Sql, CustomPassword, Plugin)
NOT_LOOKING_UP = (Oidc, CustomRedirect, Handoff, PluginWithoutLoader)


def through(*partners):
    return pytest.mark.parametrize("partner", partners, indirect=True)


every_login = through(*LOOKING_UP, *NOT_LOOKING_UP)


def id_claims(app, page):
    return claims_of(ok(app.redeem(page.returned["code"]))["id_token"])


@every_login
def test_sign_in_gives_a_thanx_token_and_a_sub_that_outlasts_the_email(rig, partner, app, browser):
    tokens = app.sign_in(browser, login_hint="sam@example.com")
    assert rig.whose(tokens["thanx_access_token"]) == "pat@example.com"
    assert rig.whose(ok(app.exchange(tokens))["access_token"]) == "pat@example.com"
    profile = ok(app.userinfo(ok(app.refresh(tokens))))
    assert (profile["name"], profile["email"], profile["email_verified"]) == ("Pat Sample", "pat@example.com", True)

    rig.thanx.add(Member("moved@example.com", {PIZZA.id}))
    partner.change("pat@example.com", email="moved@example.com")
    partner.change("sam@example.com", email="pat@example.com")
    moved, heir = (app.sign_in(PostingBrowser(), email) for email in ("moved@example.com", "pat@example.com"))
    assert claims_of(moved["id_token"])["sub"] == profile["sub"] != claims_of(heir["id_token"])["sub"]
    assert rig.whose(moved["thanx_access_token"]) == "moved@example.com"


@every_login
def test_an_unverified_email_reaches_thanx_only_once_it_is_verified(rig, partner, app, browser):
    partner.change("pat@example.com", verified=False)
    page = app.authorize(browser).sign_in().allow()
    assert (page.status, page.title) == (403, "Verify your email first")
    assert app.authorize(browser, prompt="none").returned["error"] == "interaction_required"
    assert page.click("Try again").title == "Verify your email first"
    assert not rig.thanx.calls

    partner.change("pat@example.com", verified=True)
    tokens = ok(app.redeem(page.click("Try again").returned["code"]))
    assert rig.whose(tokens["thanx_access_token"]) == "pat@example.com"


@every_login
def test_joining(rig, partner, app, browser):
    partner.add("new@example.com")
    page = app.authorize(browser).sign_in("new@example.com").allow()
    assert (page.title, rig.enrolments) == ("Join Pizza Company rewards", [])
    assert rig.whose(ok(app.redeem(page.allow().returned["code"]))["thanx_access_token"]) == "new@example.com"
    assert [user["email"] for user in rig.enrolments] == ["new@example.com"]


@every_login
def test_not_you(rig, app, browser):
    pats = app.authorize(browser).sign_in()
    sams = pats.click("Not you?").sign_in("sam@example.com")
    assert "sam@example.com" in sams.text
    assert (pats.allow().title, rig.mints) == ("That page was out of date", [])
    assert rig.whose(ok(app.redeem(sams.allow().returned["code"]))["thanx_access_token"]) == "sam@example.com"


@every_login
def test_prompt_none_and_signing_out_at_the_partner(rig, partner, app, browser):
    assert app.authorize(browser, prompt="none").returned["error"] == "login_required"
    first = claims_of(app.sign_in(browser)["id_token"])
    assert id_claims(app, app.authorize(browser, prompt="none"))["sub"] == first["sub"]
    assert rig.add_app().authorize(browser, prompt="none").returned["error"] == "consent_required"

    partner.sign_out(browser)
    assert app.authorize(browser, prompt="none").returned["error"] == "login_required"
    assert app.authorize(browser).asks_for("password")
    assert browser.get(f"{rig.url}/account").asks_for("password")


@every_login
def test_prompt_login_and_max_age(rig, app, browser):
    signed_in_at = claims_of(app.sign_in(browser)["id_token"])["auth_time"]
    assert signed_in_at == pytest.approx(rig.clock.now(), abs=60)
    rig.clock.advance(600)
    for lenient in ({}, {"max_age": 3600}):
        assert id_claims(app, app.authorize(browser, **lenient))["auth_time"] == signed_in_at
    assert app.authorize(browser, prompt="none", max_age=300).returned["error"] == "login_required"

    for strict in ({"max_age": 300}, {"max_age": 0}, {"prompt": "login"}):
        rig.clock.advance(600)
        asked_at = int(rig.clock.now())
        assert id_claims(app, app.authorize(browser, **strict).sign_in())["auth_time"] >= asked_at


@every_login
def test_two_tabs_of_which_the_older_is_finished_last(rig, app, browser):
    older, newer = (app.authorize(browser, state=state) for state in ("older", "newer"))
    newer = newer.sign_in()
    older = older.sign_in()
    for state, page in (("newer", newer), ("older", older)):
        returned = page.allow().returned
        assert returned["state"] == state
        assert rig.whose(ok(app.redeem(returned["code"]))["thanx_access_token"]) == "pat@example.com"


@every_login
def test_connected_apps(rig, app, browser):
    tokens = app.sign_in(PostingBrowser())
    page = browser.get(f"{rig.url}/account").sign_in()
    assert "Ordering is disconnected" in page.submit().text
    assert error_of(app.refresh(tokens)) == (400, "invalid_grant")


@every_login
def test_device_flow(rig, partner, browser):
    kiosk = rig.add_app("--device", redirect_uri=None)
    device = ok(kiosk.start_device())
    assert browser.get(device["verification_uri_complete"]).sign_in().allow().title == "You’re connected"
    assert rig.whose(ok(kiosk.poll(device))["thanx_access_token"]) == "pat@example.com"


@through(*NOT_LOOKING_UP)
def test_without_a_lookup_a_grant_lasts_seven_days(rig, app, browser):
    tokens = app.sign_in(browser)
    rig.clock.advance(7 * DAY - 600)
    tokens = ok(app.refresh(tokens))
    assert tokens["expires_in"] <= 600
    rig.clock.advance(601)
    assert error_of(app.refresh(tokens)) == (400, "invalid_grant")
    assert error_of(app.exchange(tokens)) == (400, "invalid_request")


@through(*LOOKING_UP)
def test_with_a_lookup_a_grant_lasts_until_the_guest_is_disabled(rig, partner, app, browser):
    tokens = app.sign_in(browser)
    rig.clock.advance(8 * DAY)
    tokens = ok(app.refresh(tokens))
    partner.change("pat@example.com", active=False)
    assert error_of(app.refresh(tokens)) == (400, "invalid_grant")
    assert error_of(app.exchange(tokens)) == (400, "invalid_request")
    assert app.authorize(browser).asks_for("password")


@through(*LOOKING_UP)
def test_a_lookup_that_fails_costs_the_app_nothing(partner, app, browser):
    tokens, code = app.sign_in(browser), app.code(browser)
    calls = (lambda: app.redeem(code), lambda: app.exchange(tokens), lambda: app.refresh(tokens))
    partner.go_down()
    for call in calls:
        reply = call()
        assert error_of(reply) == (503, "temporarily_unavailable")
        assert int(reply.headers["Retry-After"]) > 0
    partner.come_back()
    assert [call().status_code for call in calls] == [200, 200, 200]


@through(Sql, CustomPassword, Oidc, CustomRedirect)
def test_a_sign_in_while_the_partner_is_down_can_be_tried_again(partner, app, browser):
    form = app.authorize(browser)
    partner.go_down()
    page = form.sign_in()
    assert page.status == 503
    partner.come_back()
    page = page.click("Try again")
    assert "code" in (page.sign_in() if page.asks_for("password") else page).allow().returned

    partner.go_down()
    assert app.authorize(browser, prompt="none").returned["error"] == "temporarily_unavailable"


@pytest.mark.parametrize(
    ("login", "advice"),
    [
        ({"factory": "no_such_module:Login"}, "cannot be made"),
        ({"factory": "tests.logins.custom:FileLogin", "options": {"misspelt": 1}}, "misspelt"),
        ({"factory": "builtins:object"}, "needs either authenticate"),
    ],
)
def test_a_custom_class_that_cannot_be_used_is_explained(rig, login, advice):
    assert advice in rig.configure(login={"type": "custom"} | login).cli("doctor", code=1).output
