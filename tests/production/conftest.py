import secrets
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.nodes import isolated_environment
from tests.support.rig import Rig


@pytest.fixture(scope="package", params=["sqlite", "postgresql"])
def pair(request, tmp_path_factory):
    """A rig with two `nodes` of one worker each on one database: two requests surely meet two processes."""
    with Rig(tmp_path_factory.mktemp("pair")) as rig:
        if request.param == "postgresql":
            postgres = request.getfixturevalue("postgres")
            rig.configure(database_url=(url := postgres.new_database()))
            rig.stack.callback(postgres.drop_database, url)
        rig.configure(lifetimes={"key_notice": 4, "refresh_grace": 60}, limits={"failures_per_account_and_address": 4})
        with isolated_environment():
            rig.nodes = [rig.serve(), rig.serve()]
        yield rig


@pytest.fixture
def guest(pair):
    """The email of a member whom no other test has met."""
    return pair.add_member(f"{secrets.token_hex(6)}@example.com").email


@pytest.fixture
def apps(pair):
    """One app, as it talks to each of the two nodes."""
    app = pair.add_app("--device")
    return [app.via(node.url) for node in pair.nodes]


@pytest.fixture
def background():
    with ThreadPoolExecutor(100) as pool:
        yield pool.submit
