"""The bridge's own PostgreSQL drops its connections, or crashes."""

import requests

from tests.support.app import error_of, ok
from tests.support.postgres import Postgres


def test_cut_connections_go_unnoticed_and_a_crash_is_a_503_that_costs_nothing(rig):
    postgres = rig.stack.enter_context(Postgres())
    node = rig.serve(database_url=(url := postgres.new_database()))
    app = rig.add_app()
    tokens, code = app.sign_in(), app.code()
    consent = app.authorize(prompt="consent").sign_in()

    postgres.cut_connections(url)
    tokens = ok(app.refresh(tokens))

    postgres.stop()
    try:
        for reply in (app.redeem(code), app.refresh(tokens), app.userinfo(tokens), requests.get(f"{node.url}/readyz")):
            assert error_of(reply) == (503, "temporarily_unavailable")
            assert int(reply.headers["Retry-After"]) > 0
        for page in (app.authorize(), consent.allow()):
            assert page.status == 503
            assert page.response.headers["X-Request-Id"] in page.text
        assert requests.get(f"{node.url}/healthz").status_code == 200
    finally:
        postgres.start()

    assert requests.get(f"{node.url}/readyz").status_code == 200
    for reply in (app.redeem(code), app.refresh(tokens), app.redeem(consent.allow().returned["code"])):
        assert ok(reply)["thanx_access_token"] == tokens["thanx_access_token"]
