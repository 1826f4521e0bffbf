"""The `idp-bridge` command."""

from typing import Any

import click
from sqlalchemy.exc import SQLAlchemyError

from idp_bridge.cli import audit, clients, db, demo, doctor, guests, init, keys, serve
from idp_bridge.cli.common import WRONG_SETUP, Failure, advice_for, config_option
from idp_bridge.errors import SetupError, Unavailable


class _Main(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SetupError as error:
            raise Failure(str(error), WRONG_SETUP) from None
        except (SQLAlchemyError, PermissionError) as error:
            raise Failure(advice_for(error), WRONG_SETUP) from None
        except Unavailable as error:
            raise Failure(f"Not available now: {error}.") from None


@click.group(cls=_Main, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="idp-bridge", message="%(package)s %(version)s")
@config_option
def main() -> None:
    """An OpenID Connect provider that turns a brand's own login into Thanx tokens for its apps.

    \b
    Example:
      idp-bridge demo
      idp-bridge init && idp-bridge db upgrade && idp-bridge doctor

    \b
    Exit codes:
      0  done                    3  wrong settings, schema or key
      1  failed, or declined     4  no such app or guest
      2  wrong usage
    """


for _command in (
    audit.audit,
    clients.clients,
    db.db,
    demo.demo,
    demo.simulator,
    doctor.doctor,
    guests.guests,
    init.init,
    keys.keys,
    serve.serve,
):
    main.add_command(_command)
