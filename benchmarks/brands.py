"""What 200 brands cost, each with a table of its own on PostgreSQL: start-up, memory and idle connections."""

import tempfile
import time
from pathlib import Path

import psutil
import psycopg

from tests.support.app import App
from tests.support.customers import PASSWORD_HASH
from tests.support.databases.postgres import Postgres
from tests.support.nodes import isolated_environment, workers_of
from tests.support.rig import PIZZA, Rig

_LONGEST_IDLE = 180


def measure(brands):
    with Postgres() as postgres, tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        url, keys = postgres.new_database(), [f"brand{number}" for number in range(brands)]
        with psycopg.connect(url, autocommit=True) as admin:
            for key in keys:
                admin.execute(f"CREATE TABLE {key} (id int PRIMARY KEY, email text, password_hash text)")
                admin.execute(f"INSERT INTO {key} VALUES (1, 'pat@example.com', %s)", [PASSWORD_HASH])
            login = {"type": "sql", "database_url": url, "assume_email_verified": True}
            merchants = {
                key: {"id": PIZZA.id, "name": key, "login": login | {"name": key, "table": key}} for key in keys
            }
            app = {"name": "Ordering", "secret": "s3cret-0123456789" * 2, "redirect_uris": ["https://app.example/cb"]}
            apps = {key: app | {"merchant": key} for key in keys}
            rig.configure(login=None, merchants=merchants | {"pizza": None}, apps=apps).cli("db", "upgrade")

            def connections():
                others = "SELECT count(*) - 1 FROM pg_stat_activity WHERE datname = current_database()"
                return admin.execute(others).fetchone()[0]

            began = time.monotonic()
            node = rig.serve()
            start_up, processes = time.monotonic() - began, [psutil.Process(node.process.pid), *workers_of(node)]
            at_start, most = (_megabytes(processes), connections()), 0
            for key in keys:
                App(rig.url, {"client_id": key, "client_secret": app["secret"], **app}).sign_in()
                most = max(most, connections())
            began = time.monotonic()
            while connections() and time.monotonic() - began < _LONGEST_IDLE:
                time.sleep(1)
            idle = f"{connections()} after {time.monotonic() - began:.0f} s"
            memory = f"{at_start[0]} MB; {_megabytes(processes)} MB"
            print(f"| {brands} | {start_up:.1f} s | {memory} | {at_start[1]}; {most}; {idle} |", flush=True)


def _megabytes(processes):
    return round(sum(process.memory_info().rss for process in processes) / 1e6)


if __name__ == "__main__":
    print("| Brands | Start-up | Memory: at first; at the end | Connections: at first; most; idle |")
    print("|---|---|---|---|")
    with isolated_environment():
        for count in (1, 200):
            measure(count)
