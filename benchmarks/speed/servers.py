"""Starting each provider with one worker, and signing its guests in for the first time."""

import os
import secrets
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import psycopg
import requests

from benchmarks.speed.load import Server
from benchmarks.speed.operations import FLOOR, OPERATIONS, Client, Guest, WrongReply
from benchmarks.speed.options import Options
from benchmarks.speed.release import ReleaseRig
from tests.support.app import REDIRECT_URI, App
from tests.support.databases.pgbouncer import PgBouncer
from tests.support.databases.postgres import Postgres
from tests.support.machine import NODE, ROOT, free_port, need_node, running, wait_until
from tests.support.rig import Rig

BRIDGE, DJANGO, NODE_PEER = "idp-bridge", "django-oauth-toolkit", "oidc-provider"
DATABASES = ("sqlite", "postgresql", "pgbouncer")
_SQLITE_URL = "sqlite:///bridge.db"
_PEER_SCOPE = "openid profile email"  # both issue a refresh token without offline_access


def new_rig(stack: ExitStack, folder: Path, database_url: str = _SQLITE_URL, release: Path | None = None) -> Rig:
    folder.mkdir(exist_ok=True)
    rig = stack.enter_context(ReleaseRig(release, folder, database_url) if release else Rig(folder, database_url))
    rig.customers.execute("CREATE UNIQUE INDEX customers_by_email ON customers (email)")
    return rig


def database(stack: ExitStack, kind: str) -> tuple[str, str, list[int]]:
    """Its title, the URL of an empty one, and the processes that serve it and nothing else."""
    if kind == "sqlite":
        return "SQLite", _SQLITE_URL, []
    postgres = stack.enter_context(Postgres(durable=True))
    with psycopg.connect(url := postgres.new_database()) as connection:
        title = f"PostgreSQL {connection.info.server_version // 10_000}"
        pids = [psutil.Process(connection.info.backend_pid).ppid()]
    if kind == "postgresql":
        return title, url, pids
    bouncer = stack.enter_context(PgBouncer(postgres, pool_size=20, round_robin=False))  # as it comes
    return f"{title} through PgBouncer", bouncer.url(url), [*pids, bouncer.process.pid]


def bridge(rig: Rig, options: Options, name: str = BRIDGE) -> Server:
    pid = rig.serve().process.pid
    client, guests = bridge_guests(rig, options)
    operations = [each for each in (*OPERATIONS, FLOOR) if each != "relay" or not isinstance(rig, ReleaseRig)]
    return Server(name, client, guests, [pid], lambda: len(rig.thanx.calls), operations)


def bridge_guests(rig: Rig, options: Options) -> tuple[Client, list[Guest]]:
    client, emails = Client(rig.add_app(), f"{_PEER_SCOPE} thanx offline_access"), _emails(options)
    for email in emails:
        rig.add_member(email)
    guests = [client.first_sign_in(email) for email in emails]
    for guest in guests:
        issued = rig.thanx.tokens.get(guest.thanx_token)
        if issued is None or issued.member.email != guest.email:
            raise WrongReply(f"{guest.email} did not get a Thanx token of their own")
    return client, guests


def django(stack: ExitStack, folder: Path, options: Options) -> Server:
    port = free_port()
    command = [sys.executable, "-m", "gunicorn", f"--bind=127.0.0.1:{port}", "--workers=1", "--no-control-socket"]
    command += ["--worker-class=gthread", f"--threads={options.connections}", "--keep-alive=75", "--timeout=120"]
    return _peer(stack, folder, options, DJANGO, port, [*command, "benchmarks.speed.django_peer.wsgi"])


def oidc_provider(stack: ExitStack, folder: Path, options: Options) -> Server:
    server = _peer(stack, folder, options, NODE_PEER, free_port(), [need_node(), str(NODE / "bench-provider.js")])
    server.has_jit = True
    return server


def _peer(stack: ExitStack, folder: Path, options: Options, name: str, port: int, command: list[str]) -> Server:
    url, log = f"http://127.0.0.1:{port}", folder / f"{name}.log"
    app = App(url, {"client_id": "ordering", "client_secret": secrets.token_hex(), "redirect_uris": [REDIRECT_URI]})
    environment = os.environ | {
        "NODE_ENV": "production",
        "PEER_ISSUER": url,
        "PEER_FOLDER": str(folder),
        "PEER_CLIENT_ID": app.id,
        "PEER_CLIENT_SECRET": app.secret,
        "PEER_REDIRECT_URI": REDIRECT_URI,
    }
    process = stack.enter_context(running(command, log, cwd=ROOT, env=environment))
    wait_until(lambda: process.poll() is not None or requests.get(f"{url}/jwks", timeout=120).ok, name)
    if process.poll() is not None:
        raise WrongReply(f"{name} did not start:\n{log.read_text()}")
    client = Client(app, _PEER_SCOPE)
    return Server(name, client, [client.first_sign_in(email) for email in _emails(options)], [process.pid])


def _emails(options: Options) -> list[str]:
    return [f"guest{number}@example.com" for number in range(options.guests)]
