"""A command loads only what it uses."""

import subprocess
import sys

import pytest

from idp_bridge.cli import main

HEAVY = {"alembic", "authlib", "flask", "gunicorn", "phonenumbers", "psycopg", "pydantic", "sqlalchemy"}
WAYS_IN = {"idp_bridge.api", "idp_bridge.oauth", "idp_bridge.web"}


def packages_loaded_by(*arguments, cwd):
    done = subprocess.run([sys.executable, "-X", "importtime", *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-1000:]
    # A package that `import_module` loads has no line of its own, only those of its modules.
    modules = [line.rpartition("|")[2].strip() + "." for line in done.stderr.splitlines()]
    return {package for package in HEAVY | WAYS_IN if any(module.startswith(package + ".") for module in modules)}


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_help_loads_no_part_of_the_bridge(tmp_path, option):
    assert packages_loaded_by("-m", "idp_bridge", option, cwd=tmp_path) == set()


def test_a_command_loads_no_other_way_in(bridge):
    loaded = packages_loaded_by("-m", "idp_bridge", "clients", "list", cwd=bridge.folder)
    assert "sqlalchemy" in loaded and loaded.isdisjoint({"alembic", "gunicorn", "psycopg", *WAYS_IN})


def test_the_supervisor_carries_only_the_server(tmp_path):
    assert packages_loaded_by("-c", "import idp_bridge.cli.supervisor", cwd=tmp_path) == {"gunicorn"}


def test_help_describes_each_command_as_it_describes_itself(rig):
    listed = " ".join(rig.cli("--help").output.split())
    for name, command in main.commands.items():
        assert f"{name} {command.get_short_help_str(200)}" in listed
