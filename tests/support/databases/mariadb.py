"""A MariaDB server of the tests' own, on loopback."""

import os
import secrets
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import pymysql

from tests.support.machine import free_port, need, running, wait_until


class MariaDb:
    def __init__(self, *server_options):
        self._server_options = server_options
        self._install, self._server = need("mariadb-install-db"), need("mariadbd")
        self.port = free_port()

    def __enter__(self):
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="idp-bridge-mariadb-")))
            options = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=4M"]
            options += ["--innodb-flush-log-at-trx-commit=0", *(["--user=root"] if os.geteuid() == 0 else [])]
            install = [self._install, *options, "--auth-root-authentication-method=normal", "--skip-test-db"]
            subprocess.run(install, check=True, capture_output=True)
            address = ["--bind-address=127.0.0.1", f"--port={self.port}", f"--socket={folder}/socket"]
            stack.enter_context(running([self._server, *options, *address, *self._server_options], folder / "log"))
            wait_until(self._answers, "MariaDB")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def new_database(self):
        name = f"test_{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {name} CHARACTER SET utf8mb4")
        return f"mariadb://root@127.0.0.1:{self.port}/{name}"

    def drop_database(self, url):
        self.cut_connections(url)
        self.execute(f"DROP DATABASE {url.rpartition('/')[2]}")

    def cut_connections(self, url):
        listing = f"SELECT id FROM information_schema.processlist WHERE db = '{url.rpartition('/')[2]}'"
        for (connection_id,) in self.execute(listing):
            with suppress(pymysql.OperationalError):  # it has just ended by itself
                self.execute(f"KILL {connection_id}")
        wait_until(lambda: not self.execute(listing), "the connections to end")

    def execute(self, statement):
        with pymysql.connect(host="127.0.0.1", port=self.port, user="root") as connection:
            cursor = connection.cursor()
            cursor.execute(statement)
            return cursor.fetchall()

    def _answers(self):
        with suppress(pymysql.OperationalError):
            return self.execute("SELECT 1")
