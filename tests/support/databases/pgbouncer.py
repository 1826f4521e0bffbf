"""PgBouncer in transaction mode, before a PostgreSQL server of the tests' own."""

import os
import shutil
import signal
import tempfile
from contextlib import ExitStack
from pathlib import Path

from tests.support.machine import free_port, need, running, wait_for_port

_CONFIG = """
[databases]
* = host=127.0.0.1 port={server_port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = trust
auth_file = users
pool_mode = transaction
server_round_robin = {round_robin}
default_pool_size = {pool_size}
max_client_conn = 500
server_login_retry = 1
log_connections = 0
log_disconnections = 0
"""


class PgBouncer:
    """`with PgBouncer(postgres) as bouncer:`, then connect to `bouncer.url(postgres.new_database())`.

    With `round_robin`, a client's next transaction goes to another server connection whenever there is one.
    """

    def __init__(self, postgres, *, pool_size=4, round_robin=True, users=("bridge",)):
        self._program, self._users = need("pgbouncer"), users
        self._server_port, self.port = postgres.port, free_port()
        self._config = _CONFIG.format(
            server_port=postgres.port, port=self.port, pool_size=pool_size, round_robin=int(round_robin)
        )

    def __enter__(self):
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="idp-bridge-pgbouncer-")))
            (folder / "pgbouncer.ini").write_text(self._config)
            (folder / "users").write_text("".join(f'"{name}" ""\n' for name in self._users))
            user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
            if user:
                shutil.chown(folder, user)
            command = [self._program, "pgbouncer.ini"]
            self.process = stack.enter_context(running(command, folder / "log", signal.SIGKILL, cwd=folder, user=user))
            wait_for_port(self.port)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def url(self, direct_url):
        """The same database, by way of PgBouncer."""
        return direct_url.replace(f":{self._server_port}/", f":{self.port}/")
