"""Reading the partner's customer table, over connections that cannot write."""

import os
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    Engine,
    Executable,
    Label,
    RowMapping,
    Select,
    bindparam,
    column,
    create_engine,
    event,
    func,
    literal_column,
    select,
    table,
)
from sqlalchemy.exc import DisconnectionError, SQLAlchemyError
from sqlalchemy.pool import ConnectionPoolEntry
from sqlalchemy.types import NullType

from idp_bridge import database_urls
from idp_bridge.errors import SetupError, Unavailable
from idp_bridge.settings.logins import SqlLoginSettings

_REQUIRED = ("id", "email", "password_hash")
_TIMEOUT = 5
_SAMPLE = 50


@dataclass(frozen=True)
class _Queries:
    columns: list[str]
    everyone: Select[Any]
    by_id: Select[Any]
    by_email: Select[Any]
    by_folded_email: Select[Any]


class CustomerTable:
    """Rows come back under the bridge's names for the columns, whatever the partner calls them."""

    def __init__(self, settings: SqlLoginSettings, folder: Path) -> None:
        self._settings = settings
        self._engine = _read_only_engine(
            database_urls.resolve("login.database_url", settings.database_url.get_secret_value(), folder)
        )
        self._id_type: type | None = None

    @property
    def columns(self) -> list[str]:
        return self._queries.columns

    def by_email(self, email: str) -> Sequence[RowMapping]:
        """Uses the table's own index, and compares as its collation does."""
        return self._rows(self._queries.by_email, value=email)

    def by_folded_email(self, email: str) -> Sequence[RowMapping]:
        return self._rows(self._queries.by_folded_email, value=email)

    def by_subject(self, subject: str) -> list[RowMapping]:
        if self._id_type is None:
            self._id_type = next((type(row["id"]) for row in self.sample() if row["id"] is not None), None)
        try:
            value = (
                int(subject) if self._id_type is int else bytes.fromhex(subject) if self._id_type is bytes else subject
            )
            if self._id_type is uuid.UUID:
                uuid.UUID(subject)
        except ValueError:
            return []
        return [row for row in self._rows(self._queries.by_id, value=value) if subject_of(row) == subject]

    def sample(self) -> list[RowMapping]:
        """The first and last rows by id: the oldest and newest hashes, as a rule."""
        everyone = self._queries.everyone.limit(_SAMPLE)
        id_column = everyone.selected_columns["id"]
        return [*self._rows(everyone.order_by(id_column)), *self._rows(everyone.order_by(id_column.desc()))]

    @cached_property
    def _queries(self) -> _Queries:
        schema, _, name = self._settings.table.rpartition(".")
        source = table(name, schema=schema or None)
        try:
            with self._engine.connect() as connection:
                actual = list(connection.execute(select(literal_column("*")).select_from(source).limit(0)).keys())
        except SQLAlchemyError as error:
            raise _unavailable(error) from None
        found: dict[str, Label[Any]] = {
            ours: column(theirs).label(ours) for ours, theirs in self._match_columns(actual).items()
        }
        everyone = select(*found.values()).select_from(source)
        # Untyped, so that the database reads the value as whatever the column is: integer, UUID, citext.
        value = bindparam("value", type_=NullType())
        return _Queries(
            columns=list(found),
            everyone=everyone,
            by_id=everyone.where(found["id"].element == value),
            by_email=everyone.where(found["email"].element == value),
            by_folded_email=everyone.where(func.lower(func.trim(found["email"].element)) == value),
        )

    def _match_columns(self, actual: list[str]) -> dict[str, str]:
        columns, matched = self._settings.columns, {}
        any_case = {name.lower(): name for name in actual}
        for ours, theirs in columns:
            if name := theirs if theirs in actual else any_case.get(theirs.lower()):
                matched[ours] = name
            elif ours in _REQUIRED or ours in columns.model_fields_set:
                raise SetupError(
                    f"The table {self._settings.table} has no column {theirs}. "
                    f"Set login.columns.{ours} to one of: {', '.join(actual)}."
                )
        return matched

    def _rows(self, query: Executable, **values: object) -> Sequence[RowMapping]:
        try:
            with self._engine.connect() as connection:
                return connection.execute(query, values).mappings().all()
        except SQLAlchemyError as error:
            raise _unavailable(error) from None


def subject_of(row: RowMapping) -> str:
    value = row["id"]
    return value.hex() if isinstance(value, bytes) else "" if value is None else str(value)


def _unavailable(error: SQLAlchemyError) -> Unavailable:
    return Unavailable(f"the partner's database: {database_urls.describe_failure(error)}")


def _read_only_engine(url: URL) -> Engine:
    options: dict[str, Any] = {"hide_parameters": True, "pool_timeout": _TIMEOUT, "pool_use_lifo": True}
    if url.drivername == "sqlite":
        file = Path(str(url.database))
        engine = create_engine(url.set(database=file.as_uri(), query={"mode": "ro", "uri": "true"}), **options)
        _follow_replaced_file(engine, file)
        return engine
    if url.get_backend_name() == "postgresql":
        timeouts = database_urls.POSTGRES_TIMEOUTS
        setup = f"SET default_transaction_read_only = on; SET statement_timeout = '{_TIMEOUT}s'"
    else:
        timeouts = {"connect_timeout": _TIMEOUT, "read_timeout": _TIMEOUT}
        setup = "SET SESSION TRANSACTION READ ONLY"
    arguments = {name: value for name, value in timeouts.items() if name not in url.query}
    engine = create_engine(url, isolation_level="AUTOCOMMIT", pool_pre_ping=True, connect_args=arguments, **options)
    event.listen(engine, "connect", lambda connection, _entry: connection.cursor().execute(setup))
    return engine


def _follow_replaced_file(engine: Engine, file: Path) -> None:
    """A partner may export a new file over the old, which an open connection would go on reading."""

    @event.listens_for(engine, "checkout")
    def reconnect_if_replaced(_connection: object, entry: ConnectionPoolEntry, _proxy: object) -> None:
        try:
            inode = os.stat(file).st_ino  # noqa: PTH116 (a third of the cost, on every request)
        except OSError:
            raise DisconnectionError from None
        if entry.info.setdefault("inode", inode) != inode:
            raise DisconnectionError
