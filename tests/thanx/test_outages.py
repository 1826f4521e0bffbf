"""Retries, the pause after repeated failures, and held tokens."""

from itertools import pairwise
from unittest import mock

import pytest
import requests

from idp_bridge.thanx.budget import FAILURES_BEFORE_PAUSE, PAUSE, Caller, Deadline
from tests.support.app import error_of, ok

UNAVAILABLE = (503, "temporarily_unavailable")


@pytest.mark.parametrize("fault", ["429", "500", "html_502", "no_token", "not_json", "silence"])
def test_a_passing_fault_is_retried_with_growing_pauses(rig, fault):
    app = rig.start(thanx={"timeout": 2 if fault == "silence" else 30, "max_wait": 20}).add_app()
    rig.thanx.dialect.silence = 5
    rig.thanx.fail(fault, times=2)
    assert rig.whose(app.sign_in()["thanx_access_token"]) == "pat@example.com"
    first, second = (later.at - earlier.at for earlier, later in pairwise(rig.thanx.calls))
    assert first >= 0.25 and second >= 0.5


@pytest.mark.both_databases
def test_after_repeated_failures_calls_stop_then_one_probes(bridge, app):
    tokens = app.sign_in()
    bridge.clock.advance(3601)
    bridge.thanx.fail("500")

    def calls_made_by_a_failed_refresh():
        before = len(bridge.mints)
        reply = app.refresh(tokens)
        assert error_of(reply) == UNAVAILABLE and 1 <= int(reply.headers["Retry-After"]) <= 6
        return len(bridge.mints) - before

    assert [calls_made_by_a_failed_refresh() for _ in range(3)] == [3, 2, 0]
    assert ok(requests.get(f"{bridge.url}/readyz")) == {"status": "ok"}
    bridge.clock.advance(6)
    assert [calls_made_by_a_failed_refresh() for _ in range(2)] == [1, 0]
    bridge.thanx.fail(None)
    bridge.clock.advance(6)
    ok(app.refresh(tokens))
    bridge.add_member("sam@example.com")
    app.sign_in(email="sam@example.com")


@pytest.mark.both_databases
def test_a_held_token_is_served_while_it_is_valid_and_never_after(bridge, app, browser):
    tokens = app.sign_in(browser)
    held = tokens["thanx_access_token"]
    bridge.thanx.fail("500")
    bridge.clock.advance(3500)
    tokens = ok(app.refresh(tokens))
    assert (tokens["thanx_access_token"], len(bridge.mints)) == (held, 2)
    assert tokens["expires_in"] <= tokens["thanx_expires_in"] <= 100
    assert app.sign_in(browser)["thanx_access_token"] == ok(app.exchange(tokens))["access_token"] == held
    bridge.clock.advance(101)
    assert error_of(app.refresh(tokens)) == UNAVAILABLE


def test_thanxs_own_retry_after_holds_for_every_caller(bridge, app):
    bridge.add_member("sam@example.com")
    bridge.thanx.dialect.retry_after = 60
    bridge.thanx.fail("429", times=1)
    pages = [app.authorize().sign_in(f"{name}@example.com").allow() for name in ("pat", "sam")]
    assert all(40 < int(page.response.headers["Retry-After"]) <= 60 for page in pages)
    assert len(bridge.mints) == 1
    bridge.clock.advance(60)
    assert all("code" in page.click("Try again").returned for page in pages)


@pytest.mark.both_databases
@pytest.mark.parametrize("earlier_failures", [0, FAILURES_BEFORE_PAUSE], ids=["ordinary call", "probe"])
def test_a_call_that_was_in_flight_does_not_end_thanxs_retry_after(bridge, app, earlier_failures):
    budget, answer = bridge.services.budget, bridge.thanx.app.wsgi_app
    bridge.add_member("sam@example.com")
    first, second = (app.authorize().sign_in(f"{name}@example.com") for name in ("pat", "sam"))
    for _ in range(earlier_failures):
        budget.failed()
    bridge.clock.advance(PAUSE + 1)

    def answer_once_another_call_has_met_a_429(environ, start_response):
        budget.failed(retry_after=60)
        return answer(environ, start_response)

    with mock.patch.object(bridge.thanx.app, "wsgi_app", answer_once_another_call_has_met_a_429):
        assert "code" in first.allow().returned
    refused = second.allow()
    assert (refused.status, len(bridge.mints)) == (503, 1)
    bridge.clock.advance(int(refused.response.headers["Retry-After"]))
    assert "code" in refused.click("Try again").returned


def test_a_call_that_was_in_flight_does_not_stand_in_for_the_probe(bridge, app):
    budget = bridge.services.budget
    in_flight = budget.book(Caller(), Deadline(0, bridge.clock))
    for _ in range(FAILURES_BEFORE_PAUSE):
        budget.failed()
    budget.succeeded(in_flight)
    bridge.clock.advance(PAUSE + 1)
    bridge.thanx.fail("500")
    assert (app.authorize().sign_in().allow().status, len(bridge.mints)) == (503, 1)


def test_a_guest_whom_thanx_no_longer_knows_loses_the_held_token(bridge, app):
    tokens = app.sign_in()
    bridge.pat.merchants.clear()
    bridge.clock.advance(3400)
    assert error_of(app.refresh(tokens)) == (400, "invalid_grant")
    bridge.thanx.fail("500")
    bridge.clock.advance(61)
    assert error_of(app.refresh(tokens)) == UNAVAILABLE


def test_the_partners_database_being_down_costs_the_app_nothing(bridge, app, browser):
    tokens, code = app.sign_in(browser), app.code(browser)
    bridge.customers.execute("ALTER TABLE customers RENAME TO away")
    for reply in (app.refresh(tokens), app.redeem(code), app.exchange(tokens), app.userinfo(tokens)):
        assert error_of(reply) == UNAVAILABLE
    page = app.authorize(browser)
    assert (page.status, app.authorize(browser, prompt="none").returned["error"]) == UNAVAILABLE
    bridge.customers.execute("ALTER TABLE away RENAME TO customers")
    assert ok(app.refresh(tokens)) and ok(app.redeem(code)) and "code" in page.click("Try again").returned
