"""Writes this folder's data with the code of release 0.1.0. The tests use what it wrote, and never run it.

From a checkout of commit 606dae6: python /path/to/write.py
"""

import json
import re
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path.cwd()))

from tests.support.postgres import Postgres, postgres_program

from tests.support.app import ok
from tests.support.browser import Browser
from tests.support.customers import PASSWORD_HASH
from tests.support.rig import Rig

HERE = Path(__file__).parent
HANDOFF = {"type": "handoff", "url": "https://shop.example/handoff", "secret": "the-handoff-secret-0123456789-abcdefg"}


def form(rig, page):
    action, fields = page.form()
    return {"cookies": page.browser.http.cookies.get_dict(), "path": action.removeprefix(rig.url), "fields": fields}


def use(rig):
    rig.clock.freeze()
    rig.start()
    for email in ("sam@example.com", "kim@example.com"):
        rig.add_member(email)
    rig.customers.add("noor@example.com")
    app, browser = rig.add_app("--device", "--claim", "userinfo"), Browser()
    spent = app.sign_in(browser)
    tokens = ok(app.refresh(ok(app.refresh(spent))))
    rig.cli("keys", "rotate")
    state = {
        "now": rig.clock.now(),
        "secret_key": rig.settings["secret_key"],
        "password_hash": PASSWORD_HASH,
        "app": {"client_id": app.id, "client_secret": app.secret, "redirect_uris": [app.redirect_uri]},
        "verifier": app.verifier,
        "keys": [key["kid"] for key in rig.json("keys", "list")],
        "cookies": browser.http.cookies.get_dict(),
        "tokens": tokens,
        "spent_tokens": spent,
        "sams_tokens": app.sign_in(email="sam@example.com"),
        "code": app.code(browser),
        "request_uri": ok(app.post("/par", **app.parameters()))["request_uri"],
        "device": ok(app.start_device()),
        "sign_in_page": form(rig, app.authorize()),
        "consent_page": form(rig, app.authorize().sign_in("kim@example.com")),
        "join_page": form(rig, app.authorize().sign_in("noor@example.com").allow()),
        "account_page": form(rig, browser.get(f"{rig.url}/account")),
        "audit": len(rig.json("audit")),
    }
    rig.start(login=HANDOFF)
    away = app.authorize()
    return state | {"handoff": HANDOFF, "away": {"cookies": away.browser.http.cookies.get_dict(), **away.returned}}


def write(kind, url, dump):
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder), url) as rig:
        (HERE / f"{kind}.json").write_text(json.dumps(use(rig), indent=1) + "\n")
        (HERE / f"{kind}.sql").write_text(dump(rig))


def dump_sqlite(rig):
    with closing(sqlite3.connect(rig.folder / "bridge.db")) as connection:
        return "\n".join(connection.iterdump()) + "\n"


def dump_postgres(rig):
    command = [postgres_program("pg_dump"), "--inserts", "--no-owner", rig.settings["database_url"]]
    return re.sub(r"(?m)^(--.*|\\.*|SET .*|)\n", "", subprocess.check_output(command, text=True))


write("sqlite", "sqlite:///bridge.db", dump_sqlite)
with Postgres() as postgres:
    write("postgresql", postgres.new_database(), dump_postgres)
