"""Migrations, and clean-up."""

import shutil
import sqlite3
import threading
from contextlib import closing

import pytest
import requests
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from idp_bridge import create_app
from idp_bridge.store.models import Base
from idp_bridge.store.upkeep import purge, schema
from idp_bridge.support import resources
from tests.support.app import ok
from tests.support.forking import BRIDGE
from tests.support.machine import running, wait_until
from tests.support.rig import Rig

pytestmark = pytest.mark.both_databases

REBUILD = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "9998", "{last}"

def upgrade():
    with op.batch_alter_table("guests") as table:
        table.alter_column("source", existing_type=sa.Text(), nullable=True)
"""


@pytest.mark.empty_database
def test_the_migrations_make_what_the_models_say(bridge):
    with bridge.services.store.database.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, Base.metadata) == []
    assert "up to date" in bridge.cli("db", "upgrade").output


@pytest.mark.empty_database
def test_upgrades_from_several_machines_at_once(rig):
    logs = [rig.folder / "one.log", rig.folder / "other.log"]
    command = [*BRIDGE, "db", "upgrade"]
    upgrades = [rig.stack.enter_context(running(command, log, fork=True, cwd=rig.folder)) for log in logs]
    assert [upgrade.wait(60) for upgrade in upgrades] == [0, 0]
    assert sorted(log.read_text().split()[0] for log in logs) == ["The", "Upgraded"]


def test_a_new_sqlite_file_that_another_process_has_locked_is_waited_for(tmp_path):
    with Rig(tmp_path) as rig, closing(sqlite3.connect(tmp_path / "bridge.db", check_same_thread=False)) as other:
        other.execute("BEGIN IMMEDIATE")
        threading.Timer(1, other.rollback).start()
        assert "Upgraded" in rig.cli("db", "upgrade").output
        assert rig.sql("PRAGMA journal_mode") == [("wal",)]


@pytest.mark.empty_database
def test_no_command_runs_on_another_schema(rig, monkeypatch):
    assert "no schema yet. Run `idp-bridge db upgrade`" in rig.cli("serve", code=3).output
    client = create_app(rig.config).test_client()
    assert [client.get(path).status_code for path in ("/healthz", "/readyz", "/authorize")] == [200, 503, 503]
    rig.cli("db", "upgrade")
    assert client.get("/readyz").status_code == 200

    with monkeypatch.context() as later_release:
        revisions = [*schema._revisions(), "9998"]
        later_release.setattr(schema, "_revisions", lambda: revisions)
        assert "old schema" in rig.cli("serve", code=3).output
    rig.sql("UPDATE alembic_version SET version_num = '9999'")
    for command in (["serve"], ["db", "upgrade"], ["clients", "list"]):
        assert "this release does not know" in rig.cli(*command, code=3).output


def test_a_migration_that_rebuilds_a_table_loses_nothing(bridge, app, monkeypatch):
    tokens, before = app.sign_in(), bridge.dump()
    later = shutil.copytree(resources.MIGRATIONS, bridge.folder / "migrations")
    (later / "versions/9998_rebuild.py").write_text(REBUILD.format(last=schema._revisions()[-1]))
    monkeypatch.setattr(resources, "MIGRATIONS", later)
    monkeypatch.setattr(schema, "_revisions", schema._revisions.__wrapped__)
    assert "Upgraded the schema to 9998" in bridge.cli("db", "upgrade").output
    assert bridge.dump() == before
    ok(app.refresh(tokens))


def test_expired_rows_go_in_batches_as_traffic_passes(bridge, browser, monkeypatch):
    monkeypatch.setattr(purge, "BATCH", 2)
    app = bridge.add_app("--device")
    for _ in range(5):
        ok(app.refresh(app.sign_in(browser)))
        app.authorize().sign_in(password="wrong")
        ok(app.start_device())
        ok(app.post("/par", **app.parameters()))
    guest_and_app = bridge.sql("SELECT guest_id, client_id FROM consents")[0]
    bridge.services.store.thanx_places.take(*guest_and_app, "", 0, bridge.clock.now() + 600)
    lasting = {"clients", "guests", "consents", "thanx_tokens", "thanx_state", "signing_keys"}
    passing = {table for table in Base.metadata.tables.keys() - lasting if bridge.count(table)}
    assert passing >= {"flows", "devices", "pushed_requests", "sessions", "grants", "tokens"}
    assert passing >= {"audit", "counters", "thanx_calls", "thanx_places"}

    bridge.clock.advance(200 * 86400)
    requests.get(f"{bridge.url}/healthz")
    wait_until(lambda: bridge.count("devices") == 3, "the first batch")

    def purged():
        bridge.clock.advance(1)
        requests.get(f"{bridge.url}/healthz")
        return not any(bridge.count(table) for table in passing)

    wait_until(purged, "the other batches")
    assert "code" in app.authorize().sign_in().returned


def test_the_purge_spares_what_is_still_alive(bridge, app):
    tokens = app.sign_in()
    bridge.clock.advance(10 * 86400)
    bridge.services.purger.run()
    assert bridge.count("audit") == 3
    ok(app.refresh(tokens))
