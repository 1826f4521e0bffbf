"""Statements that run on every request: compiled by SQLAlchemy once, then run on the driver's own cursor.

For a read by key, SQLAlchemy's execution costs several times what the database does. Values are passed to the driver
as they are, so a prepared statement takes only plain ones: text, bytes, numbers and UUIDs.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sqlalchemy import ColumnElement, Connection, Delete, Dialect, Insert, Join, Select, TextClause, Update
from sqlalchemy.exc import DBAPIError
from sqlalchemy.pool import PoolProxiedConnection
from sqlalchemy.sql.compiler import SQLCompiler


@dataclass(eq=False)
class _Compiled:
    sql: str
    constants: dict[str, Any]
    order: Sequence[str] | None
    """Of the values, for a driver that takes them by position."""
    converters: list[tuple[int, Callable[[Any], Any]]] | None = None


class Prepared:
    def __init__(self, statement: Select[*tuple[Any, ...]] | Insert | Update | Delete | TextClause) -> None:
        self._statement = statement
        self._compiled: dict[tuple[str, ...], _Compiled] = {}

    @cached_property
    def joins(self) -> bool:
        statement = self._statement
        return isinstance(statement, Select) and any(isinstance(f, Join) for f in statement.get_final_froms())

    @cached_property
    def _columns(self) -> list[ColumnElement[Any]]:
        return [] if isinstance(self._statement, TextClause) else list(self._statement.exported_columns)

    def rows(self, connection: Connection, values: Mapping[str, object], preamble: str = "") -> list[list[Any]]:
        """A `preamble` is SQL to send ahead, in the same round trip and transaction. It is for PostgreSQL only."""
        return self._run(connection, values, preamble)[0]

    def change(self, connection: Connection, values: Mapping[str, object]) -> int:
        return self._run(connection, values, "")[1]

    def _run(self, connection: Connection, values: Mapping[str, object], preamble: str) -> tuple[list[list[Any]], int]:
        link, dialect = connection.connection, connection.dialect
        compiled = self._compiled.get((dialect.name, *values)) or self._compile(dialect, list(values))
        bound: Any = {**compiled.constants, **values}
        if compiled.order is not None:
            bound = [bound[name] for name in compiled.order]
        try:
            cursor, sql = link.info.get((compiled, preamble)) or _open_cursor(link, compiled, preamble)
            cursor.execute(sql, bound)
            while preamble and cursor.nextset():
                pass
            rows = [list(row) for row in cursor.fetchall()] if self._columns else []
        except dialect.loaded_dbapi.Error as error:
            if gone := dialect.is_disconnect(error, link, None):
                connection.invalidate()
            raise DBAPIError.instance(
                None, None, error, dialect.loaded_dbapi.Error, connection_invalidated=gone, dialect=dialect
            ) from None
        if compiled.converters is None:
            columns = zip(self._columns, cursor.description or (), strict=False)
            found = (column.type.dialect_impl(dialect).result_processor(dialect, about[1]) for column, about in columns)
            compiled.converters = [(index, convert) for index, convert in enumerate(found) if convert]
        for row in rows:
            for index, convert in compiled.converters:
                row[index] = convert(row[index])
        return rows, cursor.rowcount

    def _compile(self, dialect: Dialect, names: list[str]) -> _Compiled:
        compiler = self._statement.compile(dialect=dialect, column_keys=names)
        assert isinstance(compiler, SQLCompiler)
        constants = {name: bind.value for bind, name in compiler.bind_names.items() if not bind.required}
        compiled = self._compiled[dialect.name, *names] = _Compiled(str(compiler), constants, compiler.positiontup)
        return compiled


def _open_cursor(link: PoolProxiedConnection, compiled: _Compiled, preamble: str) -> tuple[Any, str]:
    """One for each statement and connection, since psycopg keeps its adapters while a cursor's query is the same."""
    cursor: Any
    if preamble:
        from psycopg import ClientCursor  # it quotes the values itself, which lets several statements go as one

        cursor = ClientCursor(link.driver_connection)  # type: ignore[arg-type]
    else:
        cursor = link.cursor()
    opened = link.info[compiled, preamble] = cursor, preamble + compiled.sql
    return opened
