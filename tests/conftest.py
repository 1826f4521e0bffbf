import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from idp_bridge.access.logouts.sender import LogoutSender
from tests.support import shortcuts
from tests.support.browser import Browser
from tests.support.databases.pgbouncer import PgBouncer
from tests.support.databases.postgres import Postgres
from tests.support.machine import in_ram
from tests.support.nodes import isolated_environment
from tests.support.rig import Rig

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def pytest_configure():
    gc.set_threshold(50_000)
    if folder := in_ram():
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(folder))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("no_skips"):
        report.outcome = "failed"
    return report


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("both_databases") and "database_url" in metafunc.fixturenames:
        metafunc.parametrize("database_url", ["sqlite", "postgresql"], indirect=True)


@pytest.fixture(scope="session", autouse=True)
def _shortcuts():
    gc.freeze()  # or the collector walks every loaded module, again and again
    with pytest.MonkeyPatch.context() as monkeypatch:
        shortcuts.install(monkeypatch)
        monkeypatch.setattr(Rig, "forks", True)
        yield


@pytest.fixture(autouse=True)
def clean_environment():
    with isolated_environment():
        yield


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def pgbouncer(postgres):
    with PgBouncer(postgres) as bouncer:
        yield bouncer


@pytest.fixture(scope="session")
def upgraded_postgres(postgres, tmp_path_factory):
    with isolated_environment(), Rig(tmp_path_factory.mktemp("upgraded"), url := postgres.new_database()) as rig:
        rig.upgrade()
    return url


@pytest.fixture
def database_url(request):
    """A test that is not marked `empty_database` gets a copy of one that `db upgrade` made."""
    if getattr(request, "param", "sqlite") == "sqlite":
        yield "sqlite:///bridge.db"
        return
    server = request.getfixturevalue("postgres")
    if request.node.get_closest_marker("empty_database") or request.param == "pgbouncer":
        url = server.new_database()
    else:
        Rig.upgraded.add(url := server.new_database(request.getfixturevalue("upgraded_postgres")))
    yield request.getfixturevalue("pgbouncer").url(url) if request.param == "pgbouncer" else url
    server.drop_database(url)


@pytest.fixture
def rig(tmp_path, database_url, monkeypatch):
    """Not yet started."""
    shortcuts.reuse_signing_keys(monkeypatch)
    with Rig(tmp_path, database_url) as rig:
        start = LogoutSender.start  # a plug-in's would go on polling through all later tests
        monkeypatch.setattr(LogoutSender, "start", lambda sender: (rig.stack.callback(sender.stop), start(sender)))
        yield rig


@pytest.fixture
def bridge(rig):
    """Started, with the usual settings."""
    return rig.start()


@pytest.fixture
def app(bridge):
    return bridge.add_app()


@pytest.fixture
def browser():
    return Browser()
