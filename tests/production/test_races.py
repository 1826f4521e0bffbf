"""What works once, sent to two processes at the same moment."""

from collections import Counter
from functools import partial

import pytest

from tests.support.app import error_of, ok
from tests.support.browser import Browser
from tests.support.machine import at_once
from tests.support.nodes import thanx_held

EACH = 3


@pytest.fixture
def race(pair, apps):
    """All racers read what they present and then wait for one slow mint, so that only the write can part them."""

    def race(send):
        pair.sql("UPDATE thanx_tokens SET expires_at = 0")
        with thanx_held(pair, seconds=0.5):
            return at_once(partial(send, app) for app in apps * EACH)

    return race


def sole_winner(replies):
    assert Counter(map(error_of, replies)) == {(200, None): 1, (400, "invalid_grant"): len(replies) - 1}
    return next(reply.json() for reply in replies if reply.ok)


def test_a_code_is_redeemed_once_and_the_replay_revokes_it(apps, guest, race):
    code = apps[0].code(email=guest)
    tokens = sole_winner(race(lambda app: app.redeem(code)))
    for app in apps:
        assert app.userinfo(tokens).status_code == 401
        assert error_of(app.refresh(tokens)) == (400, "invalid_grant")


def test_a_refresh_token_sent_at_once_rotates_once_and_signs_no_one_out(pair, apps, guest, race):
    tokens = apps[0].sign_in(email=guest)
    successors = [ok(reply) for reply in race(lambda app: app.refresh(tokens))]
    assert pair.sql("SELECT generation FROM grants WHERE client_id = :id", id=apps[0].id) == [(2,)]
    assert len({successor["refresh_token"] for successor in successors}) == len(successors)
    for app, successor in zip(apps * EACH, successors, strict=True):
        assert ok(app.userinfo(successor))["email"] == guest
    assert pair.whose(ok(apps[1].refresh(successors[0]))["thanx_access_token"]) == guest


def test_a_device_code_is_redeemed_once(apps, guest, race):
    device = ok(apps[0].start_device())
    Browser().get(device["verification_uri_complete"]).sign_in(guest).allow()
    tokens = sole_winner(race(lambda app: app.poll(device)))
    assert ok(apps[1].userinfo(tokens))["email"] == guest


def test_a_pushed_request_is_used_once(apps):
    for _ in range(5):
        sent = {"client_id": apps[0].id, "request_uri": ok(apps[0].post("/par", **apps[0].parameters()))["request_uri"]}
        pages = at_once(partial(Browser().get, f"{app.base_url}/authorize", params=sent) for app in apps * EACH)
        outcomes = Counter((page.status, page.asks_for("password")) for page in pages)
        assert outcomes == {(200, True): 1, (400, False): len(pages) - 1}


def test_requests_for_one_guests_token_cause_one_mint(pair, apps, guest, race):
    tokens = apps[0].sign_in(email=guest)
    before = len(pair.mints)
    (token,) = {ok(reply)["access_token"] for reply in race(lambda app: app.exchange(tokens))}
    assert len(pair.mints) == before + 1
    assert token != tokens["thanx_access_token"]
    assert pair.whose(token) == guest
