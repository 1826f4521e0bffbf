"""The bridge's own PostgreSQL drops its connections, or crashes."""

import pytest
import requests
from sqlalchemy.exc import DBAPIError

from tests.support.app import error_of, ok
from tests.support.databases.postgres import Postgres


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


def test_a_node_that_freezes_while_it_holds_the_budget_blocks_no_one_for_long(rig, postgres):
    app = rig.start(database_url=postgres.new_database()).add_app()
    consent = app.authorize().sign_in()
    with pytest.raises(DBAPIError), rig.services.store.thanx_calls.locked():
        assert "code" in consent.allow().returned


def test_a_database_that_turned_read_only_is_a_503_and_is_left(rig, postgres):
    url = postgres.new_database()
    app = rig.start(database_url=url).add_app()
    rig.services.logout_sender.stop()  # or its poll may open another connection while the database is read-only
    tokens, switch = app.sign_in(), f"ALTER DATABASE {url.rpartition('/')[2]} SET default_transaction_read_only = "
    postgres.execute(switch + "on")
    postgres.cut_connections(url)
    assert app.refresh(tokens).status_code == 503
    postgres.execute(switch + "off")
    assert app.refresh(tokens).status_code == 200
