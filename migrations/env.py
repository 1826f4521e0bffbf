"""Alembic's entry point. `idp-bridge db upgrade` supplies the connection, inside a transaction."""

from alembic import context

from idp_bridge.store.models import Base

context.configure(connection=context.config.attributes["connection"], target_metadata=Base.metadata)
context.run_migrations()
