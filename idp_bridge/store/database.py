"""Connections and transactions, the same to use on SQLite and PostgreSQL."""

import dataclasses
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import URL, Column, Connection, Executable, create_engine, event, exc, text
from sqlalchemy.dialects import postgresql, sqlite

from idp_bridge.clock import Clock
from idp_bridge.errors import SetupError
from idp_bridge.settings import Settings
from idp_bridge.store import postgres
from idp_bridge.store.models import Base
from idp_bridge.support import database_urls
from idp_bridge.support.oldest_first import OldestFirst
from idp_bridge.support.prepared import Prepared

_SQLITE_TIMEOUT = 20
_KEPT, _CONNECTIONS, _WAIT = 8, 16, 10
_Result = TypeVar("_Result")
Upsert = sqlite.Insert | postgresql.Insert


class _OpenTransaction(threading.local):
    connection: Connection | None = None


class _Turn:
    def __init__(self, count: int, timeout: float | None) -> None:
        self._line, self._timeout = OldestFirst(count), timeout

    def __enter__(self) -> None:
        if not self._line.acquire(self._timeout):
            raise exc.TimeoutError(f"no connection fell free in {self._timeout} s")

    def __exit__(self, *_: object) -> None:
        self._line.release()


class Database:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        """Nothing connects yet, so this is safe before a fork."""
        url = database_urls.resolve("database_url", settings.database_url.get_secret_value(), settings.folder)
        if url.get_backend_name() not in ("sqlite", "postgresql"):
            raise SetupError("database_url must be SQLite or PostgreSQL. MySQL serves only as the partner's database.")
        self.file = Path(str(url.database)) if url.drivername == "sqlite" else None
        self.now = clock.now
        self.limits = settings.limits

        self.engine = create_engine(url, **_engine_options(url))

        self._begin = Prepared(text("BEGIN IMMEDIATE" if self.file else "BEGIN"))
        self._begin_pooled = Prepared(text(postgres.BEGIN))
        self._open = _OpenTransaction()
        self._spare: list[Connection] = []
        event.listen(self.engine, "engine_disposed", self._close_spare)
        event.listen(self.engine, "connect", _prepare_sqlite if self.file else postgres.prepare)
        # SQLite's writers poll for the file lock; within a process they can queue instead.
        self._to_write: AbstractContextManager[object] = _Turn(1, None) if self.file else _Turn(_CONNECTIONS, _WAIT)
        self._to_read = nullcontext() if self.file else self._to_write

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction, which store calls inside it join. It must not span a network call."""
        if (joined := self._open.connection) is not None:
            yield joined
            return
        with self._to_write:
            connection, _ = self._start_with(self._begin_transaction)
            self._open.connection = connection
            try:
                with connection.begin():
                    yield connection
            except BaseException:
                connection.close()
                raise
            finally:
                self._open.connection = None
            self._put_back(connection)

    def change(self, statement: Executable | Prepared, /, **values: object) -> int:
        """Run one write, and return how many rows it changed."""
        if (connection := self._open.connection) is None:
            with self.write():
                return self.change(statement, **values)
        if isinstance(statement, Prepared):
            return statement.change(connection, values)
        return connection.execute(statement, values).rowcount

    def rows(self, statement: Executable | Prepared, /, **values: object) -> Sequence[Sequence[Any]]:
        if (connection := self._open.connection) is None:
            with self._to_read:
                connection, rows = self._start_with(lambda connection: self._read(connection, statement, values))
                self._put_back(connection)
            return rows
        if isinstance(statement, Prepared):
            return statement.rows(connection, values)
        return connection.execute(statement, values).all()

    def row(self, statement: Executable | Prepared, /, **values: object) -> Sequence[Any] | None:
        rows = self.rows(statement, **values)
        return rows[0] if rows else None

    def upsert(self, model: type[Base]) -> Upsert:
        """An INSERT that takes an ON CONFLICT clause. It is the same object each time, so it can be a cache's key."""
        return _upsert(model, on_sqlite=self.file is not None)

    def _start_with(self, step: Callable[[Connection], _Result], retry: bool = True) -> tuple[Connection, _Result]:
        """Take a connection, and a first step that changes nothing. If it was cut, take another. That spares a ping."""
        pool = self.engine.pool
        try:
            connection = self._spare.pop()
        except IndexError:
            connection = self.engine.connect()
        try:
            return connection, step(connection)
        except BaseException as error:
            connection.close()
            if not (retry and isinstance(error, exc.DBAPIError) and error.connection_invalidated):
                raise
        if self.engine.pool is pool:  # the other idle ones went the same way
            self.engine.dispose()
        return self._start_with(step, retry=False)

    def _put_back(self, connection: Connection) -> None:
        """One stays out of the pool, since the way in and out costs as much as a read by key."""
        if self._spare or connection.invalidated:
            connection.close()
        else:
            self._spare.append(connection)

    def _close_spare(self, _engine: object) -> None:
        with suppress(IndexError):
            while connection := self._spare.pop():
                connection.invalidate()
                connection.close()

    def _begin_transaction(self, connection: Connection) -> None:
        """Connections are in autocommit, so that a lone read needs no BEGIN and no ROLLBACK."""
        (self._begin_pooled if postgres.POOLED in connection.info else self._begin).change(connection, {})

    def _read(
        self, connection: Connection, statement: Executable | Prepared, values: dict[str, object]
    ) -> Sequence[Sequence[Any]]:
        pooled = postgres.POOLED in connection.info
        if isinstance(statement, Prepared):
            return statement.rows(connection, values, postgres.before_read(statement.joins) if pooled else "")
        with connection.begin():
            if pooled:  # where only a transaction has time-outs
                self._begin_transaction(connection)
            return connection.execute(statement, values).all()


class Table:
    """The verbs for one table."""

    def __init__(self, database: Database) -> None:
        self._db = database


def columns(model: type[Base], record: type[Any]) -> list[Column[Any]]:
    """The model's columns that fill a record, in the order of its fields."""
    return [model.metadata.tables[model.__tablename__].c[field.name] for field in dataclasses.fields(record)]


@cache
def _upsert(model: type[Base], on_sqlite: bool) -> Upsert:
    insert = sqlite.insert(model) if on_sqlite else postgresql.insert(model)
    return insert.execution_options(preserve_rowcount=True)


def _engine_options(url: URL) -> dict[str, Any]:
    # The last connection in is the first out, so that few are in use and their caches stay warm.
    options: dict[str, Any] = {"hide_parameters": True, "pool_use_lifo": True, "isolation_level": "AUTOCOMMIT"}
    options |= {"pool_size": _KEPT, "pool_timeout": _WAIT}
    if url.drivername == "sqlite":
        return options | {"max_overflow": -1, "connect_args": {"timeout": _SQLITE_TIMEOUT}}
    timeouts = {name: value for name, value in database_urls.POSTGRES_TIMEOUTS.items() if name not in url.query}
    return options | {"max_overflow": _CONNECTIONS - _KEPT, "connect_args": timeouts}


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    _switch_to_wal(connection)
    # FULL syncs the log at each commit: a reply that was sent survives a power cut.
    connection.executescript("PRAGMA synchronous=FULL; PRAGMA foreign_keys=ON")


def _switch_to_wal(connection: sqlite3.Connection) -> None:
    """When two connections switch a file at once, SQLite fails one of them without waiting for its time-out."""
    deadline = time.monotonic() + _SQLITE_TIMEOUT
    while True:
        try:
            connection.executescript("PRAGMA journal_mode=WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
        time.sleep(0.05)
