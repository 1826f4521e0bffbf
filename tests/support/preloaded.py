"""What the process behind `Forked` has imported."""

import gc
from importlib import import_module

gc.disable()
for module in (
    "idp_bridge.api",
    "idp_bridge.app",
    "idp_bridge.cli.db",
    "idp_bridge.cli.serve",
    "idp_bridge.cli.supervisor",
    "idp_bridge.demo.stage",
    "idp_bridge.oauth.routes",
    "idp_bridge.web",
    "alembic.command",
    "gunicorn.workers.gasgi",
    "psycopg",
):
    import_module(module)
gc.freeze()
gc.enable()
