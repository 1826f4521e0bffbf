"""The `idp-bridge` command."""

import atexit
import gc
import pkgutil
from collections.abc import Iterator, Mapping
from typing import Any

import click

from idp_bridge.cli.common import WRONG_SETUP, Failure, advice_for, config_option
from idp_bridge.errors import SetupError, Unavailable

# Each command's module, and its line in --help, which is here so that --help imports none of them.
_COMMANDS = {
    "audit": ("audit", "Read the audit trail."),
    "clients": ("clients", "Register and manage apps."),
    "db": ("db", "Look after the bridge's own database."),
    "demo": ("demo", "Try it all on this machine."),
    "doctor": ("doctor", "Check the settings, database, keys, login, mail server and Thanx credential."),
    "guests": ("guests", "Answer support and deletion requests."),
    "init": ("init", "Write a settings file with a fresh secret."),
    "keys": ("keys", "Rotate the signing keys and secret_key."),
    "rehearse": ("demo", "Try the demo with your own login."),
    "serve": ("serve", "Run the bridge on a production server."),
    "simulator": ("demo", "Run the Thanx simulator alone, in place of the sandbox."),
}


class _LoadedOnUse(Mapping[str, click.Command]):
    def __getitem__(self, name: str) -> click.Command:
        command: click.Command = pkgutil.resolve_name(f"{__name__}.{_COMMANDS[name][0]}:{name}")
        return command

    def __iter__(self) -> Iterator[str]:
        return iter(_COMMANDS)

    def __len__(self) -> int:
        return len(_COMMANDS)


class _Main(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        gc.set_threshold(50_000)  # or a fifth of a short command goes in searching fresh modules for garbage
        atexit.register(gc.freeze)  # and as much again on the way out
        try:
            return super().invoke(ctx)
        except SetupError as error:
            raise Failure(str(error), WRONG_SETUP) from None
        except Unavailable as error:
            raise Failure(f"Not available now: {error}.") from None
        except (click.ClickException, click.exceptions.Exit):
            raise
        except Exception as error:
            from sqlalchemy.exc import SQLAlchemyError

            if not isinstance(error, SQLAlchemyError | PermissionError):
                raise
            raise Failure(advice_for(error), WRONG_SETUP) from None


@click.group(
    cls=_Main,
    commands=_LoadedOnUse(),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="idp-bridge", message="%(package)s %(version)s")
@config_option
def main() -> None:
    """An OpenID Connect provider that turns a brand's own login into Thanx tokens for its apps.

    \b
    Example:
      idp-bridge demo
      idp-bridge init && idp-bridge rehearse

    \b
    Exit codes:
      0  done                    3  wrong settings, schema or key
      1  failed, or declined     4  no such app or guest
      2  wrong usage
    """
