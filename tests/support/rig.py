"""A bridge with all that surrounds it: a settings file, a database, a partner's table and a Thanx simulator."""

import json
import os
import secrets
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from subprocess import Popen
from typing import ClassVar

import requests
import tomli_w
from click.testing import CliRunner
from sqlalchemy import create_engine, text

from idp_bridge import create_app
from idp_bridge.cli import main
from idp_bridge.demo.loopback import LoopbackServer
from idp_bridge.demo.simulator import Member, SimulatedMerchant, Simulator
from idp_bridge.services import services_of
from idp_bridge.store.models import Base
from idp_bridge.support import database_urls
from tests.support.app import REDIRECT_URI, App
from tests.support.clock import MovableClock
from tests.support.customers import Customers
from tests.support.forking import BRIDGE, Forked
from tests.support.machine import free_port, running, wait_until

PIZZA = SimulatedMerchant("pizza-id", "Pizza Company", "pizza", "pizza-consumer", "pizza-key")
TACOS = SimulatedMerchant("tacos-id", "Taco Stand", "tacos", "tacos-consumer", "tacos-key")


def merged(table, changes):
    """Tables merge, None removes, and a table with another `type` replaces."""
    result = dict(table)
    for name, value in changes.items():
        if value is None:
            result.pop(name, None)
        elif isinstance(value, dict) and value.get("type") in (None, result.get(name, {}).get("type")):
            result[name] = merged(result.get(name, {}), value)
        else:
            result[name] = value
    return result


@dataclass
class Node:
    """One `idp-bridge serve`."""

    url: str
    process: Popen | Forked
    log: Path


class Rig:
    """`start` runs the bridge in this process, on the rig's clock. `serve` runs the real command, on the real one.

    Either takes changes to the settings. Pat, at pat@example.com, is a customer and a member from the outset.
    """

    forks = False
    """Whether the first `serve` is forked with its imports done. The tests set it, and the benchmarks do not."""
    _empty_database = None
    upgraded: ClassVar[set[str]] = set()
    """New databases that already have the schema."""

    def __init__(self, folder, database_url="sqlite:///bridge.db"):
        self.folder, self.config = folder, folder / "idp-bridge.toml"
        self.stack = ExitStack()
        self.clock = MovableClock()
        self.customers = Customers(folder / "customers.db")
        self.thanx = Simulator([PIZZA, TACOS], self.clock)
        self.thanx.requests_per_second, self.thanx.requests_per_15_minutes = 1000, 100_000
        self.thanx_url = self.host(self.thanx.app)
        self.pat = self.add_member("pat@example.com")
        self._server = self.flask = None
        self._upgraded_url = ""
        self.url = "http://127.0.0.1:1"
        self.settings = {}
        self.environment = {}  # of `serve`, beside this process's own
        self.configure(
            issuer=self.url,
            secret_key=secrets.token_urlsafe(32),
            database_url=database_url,
            thanx={
                "base_url": self.thanx_url,
                "client_id": self.thanx.client_id,
                "access_token": self.thanx.access_token,
                "requests_per_second": 1000,
                "requests_per_15_minutes": 100_000,
            },
            merchants={"pizza": {"id": PIZZA.id, "name": PIZZA.name, "handle": PIZZA.handle}},
            login={"type": "sql", "database_url": "sqlite:///customers.db", "table": "customers"},
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stack.close()

    def configure(self, **changes):
        self.settings = merged(self.settings, changes)
        self.config.write_text(tomli_w.dumps(self.settings))
        return self

    def host(self, wsgi_app):
        """Serve any other party on loopback until the test ends. Returns its URL."""
        server = self.stack.enter_context(LoopbackServer())
        server.serve(wsgi_app)
        return server.url

    def start(self, path="", **changes):
        """Called again, it restarts the bridge at the same address."""
        if self._server is None:
            self._server = self.host(lambda environ, start_response: self.flask(environ, start_response))
            self.url = self._server + path
            self.configure(issuer=self.url)
        is_new = self.configure(**changes).upgrade()
        if self.flask:
            self.services.logout_sender.stop()
        self.flask = create_app(self.config, clock=self.clock)
        self.services = services_of(self.flask)
        self.stack.callback(self.services.store.database.engine.dispose)
        self.stack.callback(self.services.logout_sender.stop)
        if is_new:  # purging the empty tables would be a tenth of a typical test
            self.services.purger._due_at = self.clock.now() + 30
        return self

    def let_threads_wait(self):
        """For requests that wait on each other: in real time, and for as long as a slow machine needs."""
        self.start(thanx={"max_wait": 30, "timeout": 30}).clock.really_sleeps = True

    def serve(self, workers=1, **changes):
        """The first node's address becomes the issuer. Later ones share the settings and the database."""
        port = free_port()
        url, log = f"http://127.0.0.1:{port}", self.folder / f"serve-{port}.log"
        if self.url == "http://127.0.0.1:1":
            self.url = url
            self.configure(issuer=url)
        self.configure(**changes).upgrade()
        command = [*BRIDGE, "serve", f"--port={port}", f"--workers={workers}"]
        place = {"cwd": self.folder, "env": os.environ | self.environment}
        process = self.stack.enter_context(running(command, log, fork=self.forks, **place))
        self.forks = False  # a second node must not share the first's hash seed
        wait_until(lambda: process.poll() is not None or requests.get(f"{url}/readyz", timeout=30).ok, "serve")
        assert process.poll() is None, log.read_text()
        return Node(url, process, log)

    def upgrade(self):
        """A new SQLite file is a copy of the first one that `db upgrade` made in this process. Returns if it is."""
        if (url := self.settings.get("database_url")) == self._upgraded_url:
            return False
        self._upgraded_url = url
        if url in Rig.upgraded:
            Rig.upgraded.remove(url)
            return True
        file = self.folder / "bridge.db"
        is_new = url == "sqlite:///bridge.db" and not file.exists()
        if is_new and Rig._empty_database:
            file.touch(mode=0o600)
            file.write_bytes(Rig._empty_database)
            return True
        self.cli("db", "upgrade")
        if is_new and file.exists() and not file.with_name("bridge.db-wal").exists():
            Rig._empty_database = file.read_bytes()
        return is_new

    def cli(self, *arguments, code=0, **options):
        """Run a command, on the real clock, and expect this exit code."""
        result = CliRunner().invoke(
            main, ["--config", str(self.config), *map(str, arguments)], catch_exceptions=False, **options
        )
        assert result.exit_code == code, result.output
        return result

    def json(self, *arguments, **options):
        return json.loads(self.cli(*arguments, "--json", **options).stdout)

    def add_app(self, *flags, name="Ordering", merchant="pizza", redirect_uri=REDIRECT_URI):
        flags = [*(["--redirect-uri", redirect_uri] if redirect_uri else []), *flags]
        return App(self.url, self.json("clients", "add", "--name", name, "--merchant", merchant, *flags))

    def add_member(self, email, **columns):
        """A customer of the partner's who is also a member at Thanx."""
        self.customers.add(email, **columns)
        return self.thanx.add(Member(email, {PIZZA.id}))

    def add_members(self, count):
        """Returns their emails, from guest0@example.com on."""
        return [self.add_member(f"guest{number}@example.com").email for number in range(count)]

    @property
    def mints(self):
        """The body of each mint call that Thanx has had."""
        return [call.body for call in self.thanx.calls if call.path == "/partner/oauth/token"]

    @property
    def enrolments(self):
        return [call.body["user"] for call in self.thanx.calls if call.path == "/users"]

    def whose(self, thanx_token):
        """The email of the member whose token Thanx takes this to be; None if it refuses it."""
        headers = {
            "Authorization": f"Bearer {thanx_token}",
            "X-ClientId": PIZZA.consumer_client_id,
            "Accept-Version": "v4.0",
            "Accept": "application/json",
            "Content-Type": "application/json",
        }
        reply = requests.get(f"{self.thanx_url}/users/me", headers=headers, timeout=30)
        return reply.json()["user"]["email"] if reply.ok else None

    def sql(self, statement, **values):
        """Look into the bridge's database, as its administrator or its thief would."""
        engine = create_engine(database_urls.resolve("database_url", self.settings["database_url"], self.folder))
        try:
            with engine.begin() as connection:
                result = connection.execute(text(statement), values)
                return result.all() if result.returns_rows else None
        finally:
            engine.dispose()

    def dump(self):
        """Every row of every table, as text."""
        return str([self.sql(f"SELECT * FROM {table}") for table in Base.metadata.tables])

    def count(self, table):
        return self.sql(f"SELECT count(*) FROM {table}")[0][0]
