"""The ledger of calls to Thanx that all workers share, and the circuit breaker's state."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import delete, func, insert, select, update

from idp_bridge.store.database import Table, columns
from idp_bridge.store.models import ThanxCallRow, ThanxStateRow


@dataclass(slots=True)
class Breaker:
    failures: int
    paused_until: float


_BREAKER = columns(ThanxStateRow, Breaker)


class ThanxCalls(Table):
    @contextmanager
    def locked(self) -> Iterator[Breaker]:
        """A transaction in which no one else can book a call."""
        with self._db.write() as connection:
            yield Breaker(*connection.execute(update(ThanxStateRow).values(id=1).returning(*_BREAKER)).one())

    def book(self, at: float, client_id: str | None) -> int:
        return int(self._db.rows(insert(ThanxCallRow).returning(ThanxCallRow.id), at=at, client_id=client_id)[0][0])

    def move(self, booking: int, at: float) -> None:
        self._db.change(update(ThanxCallRow).where(ThanxCallRow.id == booking).values(at=at))

    def cancel(self, booking: int) -> None:
        self._db.change(delete(ThanxCallRow).where(ThanxCallRow.id == booking))

    def nth_latest(self, n: int, client_id: str | None = None) -> float:
        """The time of the nth latest call, of one app or of all. 0 if there are fewer."""
        query = select(ThanxCallRow.at).order_by(ThanxCallRow.at.desc()).offset(n - 1).limit(1)
        row = self._db.row(query.where(ThanxCallRow.client_id == client_id) if client_id else query)
        return float(row[0]) if row else 0

    def count_between(self, start: float, end: float, but: int = 0) -> int:
        query = select(func.count()).where(ThanxCallRow.at > start, ThanxCallRow.at < end, ThanxCallRow.id != but)
        return int(self._db.rows(query)[0][0])

    def breaker(self) -> Breaker:
        return Breaker(*self._db.rows(select(*_BREAKER))[0])

    def pause(self, until: float) -> None:
        self._db.change(update(ThanxStateRow).where(ThanxStateRow.paused_until < until).values(paused_until=until))

    def count_failure(self, pause_at: int, until: float) -> None:
        count = update(ThanxStateRow).values(failures=ThanxStateRow.failures + 1).returning(ThanxStateRow.failures)
        with self._db.write():
            if self._db.rows(count)[0][0] >= pause_at:
                self.pause(until)

    def clear_failures(self) -> None:
        self._db.change(update(ThanxStateRow).where(ThanxStateRow.failures > 0).values(failures=0, paused_until=0))
