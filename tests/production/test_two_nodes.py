"""Two nodes on one database act as one bridge."""

import time
from itertools import pairwise
from urllib.parse import urlsplit

import requests
from joserfc import jwk, jwt

from tests.support.app import claims_of, ok
from tests.support.machine import wait_until
from tests.support.nodes import balanced_browser, thanx_held, workers_of


def test_each_step_of_a_flow_goes_to_the_other_node(pair, apps, guest):
    browser = balanced_browser([node.url for node in pair.nodes])
    code = apps[0].code(browser, guest)
    ports = [urlsplit(response.url).port for response in browser.responses]
    assert len(ports) >= 4
    assert all(one != next_one for one, next_one in pairwise(ports))

    tokens = ok(apps[1].refresh(ok(apps[0].redeem(code))))
    assert pair.whose(ok(apps[0].exchange(tokens))["access_token"]) == guest
    assert [mint["email"] for mint in pair.mints].count(guest) == 1
    assert apps[1].post("/revoke", token=tokens["refresh_token"]).ok
    assert apps[0].userinfo(tokens).status_code == 401


def test_wrong_passwords_add_up_over_nodes(pair, apps, guest):
    page = apps[0].authorize(balanced_browser([node.url for node in pair.nodes]))
    for _ in range(pair.settings["limits"]["failures_per_account_and_address"]):
        page = page.sign_in(guest, "wrong")
        assert page.status != 429
    for _ in pair.nodes:
        page = page.sign_in(guest)
        assert page.status == 429


def test_a_worker_killed_while_minting_blocks_no_one_for_long(pair, apps, guest, background):
    tokens = apps[0].sign_in(email=guest)
    pair.sql("UPDATE thanx_tokens SET expires_at = 0")
    with thanx_held(pair) as arrived:
        doomed = background(apps[0].refresh, tokens)
        wait_until(lambda: arrived, "the mint")
        workers_of(pair.nodes[0])[0].kill()
        assert isinstance(doomed.exception(), requests.ConnectionError)

    began = time.monotonic()
    tokens = ok(apps[1].refresh(tokens))
    assert time.monotonic() - began < 15
    assert pair.whose(tokens["thanx_access_token"]) == guest
    assert ok(apps[0].refresh(tokens))["thanx_access_token"] == tokens["thanx_access_token"]


def published(app):
    return ok(requests.get(f"{app.base_url}/jwks"))


def kids(app):
    return [key["kid"] for key in published(app)["keys"]]


def signed_with(kid, app, tokens):
    """Wait until this node signs with the key, and return the ID token."""

    def attempt():
        tokens.update(ok(app.refresh(tokens)))
        return claims_of(tokens["id_token"], 0)["kid"] == kid and tokens["id_token"]

    return wait_until(attempt, "the new key to sign", seconds=20)


def test_running_nodes_publish_a_rotated_key_and_later_sign_with_it(pair, apps, guest):
    tokens = apps[0].sign_in(email=guest)
    earlier, rotated_at = tokens["id_token"], time.time()
    new = pair.json("keys", "rotate")[-1]["kid"]
    assert all(new in kids(app) for app in apps)
    for app, other in (apps, apps[::-1]):
        later = signed_with(new, app, tokens)
        assert time.time() - rotated_at >= pair.settings["lifetimes"]["key_notice"]
        keys = jwk.KeySet.import_key_set(published(other))
        assert len({jwt.decode(token, keys, ["RS256"]).claims["sub"] for token in (earlier, later)}) == 1


def test_running_nodes_drop_a_leaked_key(pair, apps, guest):
    tokens = ok(apps[1].refresh(apps[0].sign_in(email=guest)))
    (new,) = [key["kid"] for key in pair.json("keys", "rotate", "--now", "--yes")]
    assert new != claims_of(tokens["id_token"], 0)["kid"]
    for app in apps:
        assert kids(app) == [new]
        signed_with(new, app, tokens)
