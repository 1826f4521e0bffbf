"""From nothing to a first token: `init` at a terminal, and then what it says to run."""

import os
import pty
import re
import subprocess
import sys
import tomllib
from contextlib import contextmanager

import pytest
import requests

from tests.logins.provider import CLIENT_ID, CLIENT_SECRET
from tests.support.browser import Browser
from tests.support.customers import PASSWORD
from tests.support.forking import BRIDGE
from tests.support.machine import NODE, free_port, need_node, running, wait_for_port, wait_until


def init_at_a_terminal(folder, *answers):
    """Each answer is typed when its question has been shown. Returns all that was shown."""
    ours, theirs = pty.openpty()
    shown = ""
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    with subprocess.Popen([*BRIDGE, "init"], cwd=folder, start_new_session=True, **streams) as process:
        os.close(theirs)
        with os.fdopen(ours, "r+b", buffering=0) as terminal:
            for question, answer in [*answers, (r"(?s)Wrote.*idp-bridge \w+", None)]:
                since = len(shown)
                while not re.search(question, shown[since:]):
                    shown += terminal.read(4096).decode()
                if answer is not None:
                    terminal.write(answer.encode() + b"\n")
            assert process.wait(60) == 0, shown
    return shown


@contextmanager
def rehearsal(folder, bridge_port):
    """Yields the example app's first page, and the mailbox's address."""
    log, port = folder / "rehearsal.log", free_port()
    environment = os.environ | {"IDP_BRIDGE_ISSUER": f"http://127.0.0.1:{bridge_port}"}
    with running([*BRIDGE, "rehearse", f"--port={port}"], log, fork=True, cwd=folder, env=environment) as process:
        wait_until(lambda: process.poll() is not None or "Ctrl+C" in log.read_text(), "the rehearsal")
        assert process.poll() is None, log.read_text()
        yield Browser().get(f"http://127.0.0.1:{port}/"), re.search(r"arrive at (\S+)", log.read_text())[1]


def test_a_fresh_django_project(tmp_path):
    def django(*arguments):
        environment = os.environ | {"DJANGO_SUPERUSER_PASSWORD": PASSWORD}
        subprocess.run([sys.executable, *arguments], cwd=tmp_path, env=environment, check=True, capture_output=True)

    django("-m", "django", "startproject", "shop", ".")
    django("manage.py", "migrate")
    django("manage.py", "createsuperuser", "--no-input", "--username=ana", "--email=ana@example.com")
    shown = init_at_a_terminal(
        tmp_path,
        (r"Login \[sql\]: ", ""),
        (r"\[db.sqlite3\]: ", "nowhere.db"),
        (r"(?s)neither a file nor a URL.*\[db.sqlite3\]: ", ""),
        (r"\[Pizza Company\]: ", 'Café "Olé", Inc.'),
        (r"\[Y/n\]: ", ""),
    )
    assert "Found auth_user, as django makes it" in shown and "idp-bridge rehearse" in shown
    written = (tmp_path / "idp-bridge.toml").read_text()
    assert tomllib.loads(written)["login"] == {
        "type": "sql",
        "database_url": "sqlite:///db.sqlite3",
        "preset": "django",
    }
    assert len(written.splitlines()) < 30

    with rehearsal(tmp_path, free_port()) as (welcome, mailbox):
        asks_for_code = welcome.click('Sign in with Café "Olé", Inc.').sign_in("ana").allow().allow()
        code = re.search(r"<code>(\d+)", requests.get(mailbox).text)[1]
        account = asks_for_code.allow(email_code=code).allow(first_name="Ana", last_name="Ejemplo")
        assert "Your rewards" in account.text
        assert account.title == "Hello"  # the table has no name for her
    assert not (tmp_path / "idp-bridge.db").exists()


def test_node_oidc_provider(tmp_path):
    port, bridge_port = free_port(), free_port()
    with running([need_node(), NODE / "upstream.js", str(port)], tmp_path / "upstream.log"):
        wait_for_port(port)
        client = {"client_id": CLIENT_ID, "client_secret": CLIENT_SECRET}
        callback = f"http://127.0.0.1:{bridge_port}/login/callback"
        requests.post(f"http://127.0.0.1:{port}/configure", json=client | {"redirect_uris": [callback]})
        shown = init_at_a_terminal(
            tmp_path,
            (r"Login \[sql\]: ", "OIDC"),
            ("issuer: ", f' "http://127.0.0.1:{port}/.well-known/openid-configuration"'),
            ("client id: ", CLIENT_ID),
            ("secret: ", CLIENT_SECRET),
            (r"\[Pizza Company\]: ", ""),
            (r"\[Y/n\]: ", "y"),
        )
        assert "8000/login/callback" in shown and CLIENT_SECRET not in shown
        with rehearsal(tmp_path, bridge_port) as (welcome, _):
            assert "Free garlic knots" in welcome.click("Sign in with Pizza Company").sign_in().allow().text


@pytest.fixture
def init(rig):
    rig.config.unlink()
    return lambda *flags, code=0: rig.cli("init", *flags, code=code).output


def test_flags_answer_every_question(rig, init):
    table = ["--login-url", rig.customers.file, "--table", "customers"]
    mail = ["--mail-url", "smtps://mail.example", "--mail-sender", "Tacos <hola@example.com>"]
    output = init("--login=sql", *table, "--brand=Taco Stand", "--no-simulator", *mail)
    settings = tomllib.loads(rig.config.read_text())
    assert settings["mail"] == {"url": "smtps://mail.example", "sender": "Tacos <hola@example.com>"}
    assert settings["merchants"] == {"taco": {"id": "CHANGE-ME", "name": "Taco Stand"}}
    assert settings["withhold_unverified"] and f"idp-bridge doctor --config {rig.config}" in output
    rig.cli("db", "upgrade")


def test_with_no_terminal_and_no_flag_it_writes_a_file_to_fill_in(rig, init):
    assert "Replace each CHANGE-ME" in init()
    assert tomllib.loads(rig.config.read_text())["withhold_unverified"] is True


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--login=oidc"], "give --login-url"),
        (["--login=oidc", "--login-url=http://login.example"], "plain http"),
        (["--login=oidc", "--login-url=http://127.0.0.1:{port}"], "did not answer"),
        (["--login-url=postgresql://shop:hunter2@127.0.0.1:{port}/shop"], "the partner's database"),
        (["--login-url={file}", "--table=guests"], "There is no table guests"),
        (["--login-url={file}", "--mail-url=mail.example"], "must start with smtp://"),
        (["--login-url={file}", "--mail-url=smtp://mail.example", "--mail-sender=nobody"], "--mail-sender"),
    ],
)
def test_a_bad_answer_is_named_and_nothing_is_written(rig, init, flags, complaint):
    output = init(*(flag.format(port=free_port(), file=rig.customers.file) for flag in flags), code=2)
    assert complaint in output and "hunter2" not in output and not rig.config.exists()
