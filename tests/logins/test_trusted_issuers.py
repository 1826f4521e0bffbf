"""A first-party app trades the partner's own JWT for a Thanx token."""

import pytest

from tests.logins.provider import Provider
from tests.logins.tokens import key, signed
from tests.support.app import EXCHANGE, TOKEN_TYPE, error_of, ok
from tests.support.machine import at_once
from tests.support.rig import TACOS

AUDIENCE = "https://api.shop.example"
REFUSED, DOWN = (400, "invalid_request"), (503, "temporarily_unavailable")


@pytest.fixture
def issuer(rig):
    return Provider(rig)


@pytest.fixture
def app(rig, issuer):
    return rig.start(trusted_issuers=[trust(issuer)]).add_app("--first-party")


def trust(issuer, **changes):
    return {"issuer": issuer.issuer, "audience": AUDIENCE} | changes


def claims(issuer, **changes):
    return issuer.claims(AUDIENCE, sub="1", email="pat@example.com", email_verified=True) | changes


def jwt(issuer, **changes):
    return issuer.sign(claims(issuer, **changes))


def exchange(app, token, kind="jwt"):
    subject = {"subject_token": token, "subject_token_type": TOKEN_TYPE + kind}
    return app.post("/token", grant_type=EXCHANGE, audience="thanx", **subject)


def whose(rig, reply):
    return rig.whose(ok(reply)["access_token"])


def test_both_subject_types_share_one_mint_and_one_fetch_of_the_keys(rig, app, issuer):
    for kind in ("jwt", "id_token"):
        assert whose(rig, exchange(app, jwt(issuer, aud=["other", AUDIENCE]), kind)) == "pat@example.com"
    assert (len(rig.mints), issuer.calls.count("/jwks")) == (1, 1)
    assert error_of(exchange(app, jwt(issuer), "access_token")) == REFUSED


def test_tokens_that_are_refused(rig, app, issuer):
    now, stranger = int(rig.clock.now()), Provider(rig)
    header, _, signature = jwt(issuer).split(".")
    for fault, token in {
        "altered": f"{header}.{jwt(issuer, sub='2').split('.')[1]}.{signature}",
        "another key": signed(claims(issuer), key("other"), kid="first", jku=f"{stranger.url}/jwks"),
        "none": signed(claims(issuer), key("first"), alg="none"),
        "HS256": signed(claims(issuer), key("first").as_pem(private=False), kid="first"),
        "another issuer": jwt(stranger),
        "issuer with a slash": jwt(issuer, iss=issuer.issuer + "/"),
        "another audience": jwt(issuer, aud="https://other.example", azp=AUDIENCE),
        "audience that only starts alike": jwt(issuer, aud=AUDIENCE + ".org"),
        "empty audience": jwt(issuer, aud=[]),
        "audience as an object": jwt(issuer, aud={AUDIENCE: 1}),
        "expired": jwt(issuer, exp=now - 60),
        "early": jwt(issuer, nbf=now + 3600),
        "too long": jwt(issuer, padding="x" * 15_000),
        "not a JWT": "é.é.é",
        **{f"no {name}": jwt(issuer, **{name: None}) for name in ("iss", "aud", "sub", "exp")},
    }.items():
        assert error_of(exchange(app, token)) == REFUSED, fault
    assert (rig.count("guests"), rig.mints, stranger.calls) == (0, [], [])


def test_only_a_confidential_first_party_app_may(rig, app, issuer):
    for flags in ([], ["--public"], ["--public", "--first-party"]):
        assert error_of(exchange(rig.add_app(*flags), jwt(issuer))) == (400, "unauthorized_client")
    assert (issuer.calls, rig.mints) == ([], [])


def test_an_unverified_guest_or_a_non_member_gets_nothing(rig, app, issuer):
    ok(exchange(app, jwt(issuer)))
    for changes, reason in (
        ({"email_verified": "false"}, "identity_unverified"),
        ({"email_verified": None, "thanx_user_id": rig.pat.id}, "identity_unverified"),
        ({"email": "new@example.com"}, "not_enrolled"),
    ):
        reply = exchange(app, jwt(issuer, **changes))
        assert (error_of(reply), reply.json()["thanx_error"]) == (REFUSED, reason)
    assert ([mint["email"] for mint in rig.mints], rig.enrolments) == (["pat@example.com", "new@example.com"], [])


def test_one_subject_at_two_issuers_and_the_login_is_three_guests(rig, app, issuer):
    second = Provider(rig)
    second.keys = [key("other")]
    rig.start(trusted_issuers=[trust(issuer), trust(second)])
    tokens = {ok(exchange(app, jwt(each)))["access_token"] for each in (issuer, second)}
    assert len(tokens | {app.sign_in()["thanx_access_token"]}) == 3
    assert rig.sql("SELECT subject FROM guests") == [("1",)] * 3
    assert error_of(exchange(app, second.sign(claims(issuer)))) == REFUSED


def test_an_entrys_own_keys_claims_audience_and_merchants(rig, app, issuer):
    tacos = trust(issuer, audience="tacos", merchants=["tacos"], jwks_uri=f"{issuer.url}/jwks")
    tacos |= {"claims": {"email": "user.mail"}, "assume_email_verified": True}
    rig.start(trusted_issuers=[tacos], merchants={"tacos": {"id": TACOS.id, "name": TACOS.name}})
    rig.pat.merchants.add(TACOS.id)
    token = jwt(issuer, aud="tacos", email=None, email_verified=None, user={"mail": "pat@example.com"})
    assert error_of(exchange(app, token)) == REFUSED
    assert ok(exchange(rig.add_app("--first-party", merchant="tacos"), token))["thanx_merchant_id"] == TACOS.id
    assert issuer.calls == ["/jwks"]


def test_a_new_key_works_at_once_for_every_request_and_the_old_one_stops(app, issuer):
    old = jwt(issuer)
    ok(exchange(app, old))
    issuer.keys = [key("other")]
    new = jwt(issuer)
    assert [reply.status_code for reply in at_once([lambda: exchange(app, new)] * 8)] == [200] * 8
    assert error_of(exchange(app, old)) == REFUSED


def test_a_withdrawn_key_stops_within_five_minutes(rig, app, issuer):
    token = jwt(issuer, exp=int(rig.clock.now()) + 3600)
    ok(exchange(app, token))
    issuer.keys = [key("other")]
    rig.clock.advance(301)
    assert error_of(exchange(app, token)) == REFUSED


def test_unknown_keys_do_not_cost_a_fetch_each(rig, app, issuer):
    rig.clock.freeze()
    for number in range(5):
        assert error_of(exchange(app, signed(claims(issuer), key("other"), kid=str(number)))) == REFUSED
    assert issuer.calls.count("/jwks") == 2


def test_an_issuer_that_is_down_never_reads_as_a_bad_token(rig, app, issuer):
    for path in ("/.well-known/openid-configuration", "/jwks"):
        issuer.fail(path)
        assert error_of(exchange(app, jwt(issuer))) == DOWN
    issuer.fail()
    ok(exchange(app, jwt(issuer)))

    issuer.fail("/jwks")
    ok(exchange(app, jwt(issuer)))
    issuer.keys = [key("other")]
    assert [error_of(exchange(app, jwt(issuer))) for _ in range(2)] == [DOWN, DOWN]
    issuer.fail()
    rig.clock.advance(6)
    assert whose(rig, exchange(app, jwt(issuer))) == "pat@example.com"
