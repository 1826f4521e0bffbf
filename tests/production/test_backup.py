"""Backup and restore, by the commands in docs/reliability.md."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import requests

from tests.support.app import error_of, ok
from tests.support.databases.postgres import postgres_program
from tests.support.machine import ROOT
from tests.support.nodes import stop, workers_of


def follow_the_manual(rig, comment, programs):
    """Run the block of shell that begins with this comment."""
    (script,) = re.findall(rf"```sh\n# {comment}(?:.*?)\n(.*?)```", (ROOT / "docs/reliability.md").read_text(), re.S)
    path = f"{Path(programs).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "DATABASE_URL": rig.settings["database_url"]}
    subprocess.run(["sh", "-ec", script], cwd=rig.folder, env=environment, check=True)


def check_restored(rig, app, before, after, keys):
    node = rig.serve()
    app = app.via(node.url)
    assert ok(requests.get(f"{node.url}/jwks")) == keys
    assert error_of(app.refresh(after)) == (400, "invalid_grant")
    assert ok(app.refresh(before))["thanx_access_token"] == before["thanx_access_token"]
    assert len(rig.mints) == 1


def test_sqlite(rig):
    node, app = rig.serve(database_url="sqlite:///idp-bridge.db"), rig.add_app()
    before, keys = app.sign_in(), ok(requests.get(f"{node.url}/jwks"))
    follow_the_manual(rig, "Back up SQLite", sys.executable)
    assert (rig.folder / "backup.db").stat().st_mode & 0o777 == 0o600
    after = app.sign_in()

    # A crash leaves the write-ahead log behind, and the restore must not let it be played over the backup.
    for process in (node.process, *workers_of(node)):
        process.kill()
    node.process.wait()
    assert (rig.folder / "idp-bridge.db-wal").stat().st_size > 0
    follow_the_manual(rig, "Restore SQLite", sys.executable)
    check_restored(rig, app, before, after, keys)


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_postgresql(rig, postgres):
    node, app = rig.serve(), rig.add_app()
    before, keys = app.sign_in(), ok(requests.get(f"{node.url}/jwks"))
    assert "pg_dump" in rig.cli("db", "backup", rig.folder / "backup.db", code=1).output
    follow_the_manual(rig, "Back up PostgreSQL", postgres_program("pg_dump"))
    after = app.sign_in()

    stop(node)
    rig.configure(database_url=postgres.new_database())
    follow_the_manual(rig, "Restore PostgreSQL", postgres_program("pg_restore"))
    check_restored(rig, app, before, after, keys)


def test_a_backup_never_replaces_a_file(bridge):
    target = bridge.folder / "backup.db"
    target.write_text("yesterday's")
    assert "File exists" in bridge.cli("db", "backup", target, code=1).output
    assert target.read_text() == "yesterday's"


def test_a_failed_backup_leaves_no_file_that_could_pass_for_one(rig):
    (rig.folder / "bridge.db").write_text("not a database" * 100)
    assert "not a database" in rig.cli("db", "backup", rig.folder / "backup.db", code=1).output
    assert not (rig.folder / "backup.db").exists()
