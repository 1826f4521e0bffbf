import pytest

from tests.logins.table.shops import Shop
from tests.support.databases.mariadb import MariaDb


@pytest.fixture(scope="session")
def mariadb():
    with MariaDb() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres", "mariadb"])
def shop(request, rig):
    if request.param == "sqlite":
        return Shop("sqlite", "sqlite:///shop.db", rig)
    server = request.getfixturevalue(request.param)
    url = server.new_database()
    rig.stack.callback(server.drop_database, url)
    return Shop(request.param, url, rig, server)
