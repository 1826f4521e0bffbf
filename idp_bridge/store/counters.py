"""Counts that start again after a while: for throttles, and for things that may happen only once."""

from functools import cache
from typing import NamedTuple

from sqlalchemy import bindparam, case, delete, or_, select

from idp_bridge.crypto.vault import digest
from idp_bridge.store.database import Table, Upsert
from idp_bridge.store.models.records import CounterRow
from idp_bridge.support.prepared import Prepared

Key = tuple[str, ...]


class Count(NamedTuple):
    total: int = 0
    seconds_left: float = 0


@cache
def _read(keys: int) -> Prepared:
    wanted = or_(*(CounterRow.key_hash == bindparam(f"key{n}") for n in range(keys)))
    return Prepared(select(CounterRow.key_hash, CounterRow.total, CounterRow.expires_at).where(wanted))


@cache
def _add(upsert: Upsert) -> Prepared:
    lapsed = CounterRow.expires_at <= bindparam("now")
    later = {
        "total": case((lapsed, 1), else_=CounterRow.total + 1),
        "expires_at": case((lapsed, upsert.excluded.expires_at), else_=CounterRow.expires_at),
    }
    return Prepared(upsert.on_conflict_do_update(index_elements=["key_hash"], set_=later).returning(CounterRow.total))


@cache
def _hold(upsert: Upsert) -> Prepared:
    until = upsert.excluded.expires_at
    sooner = CounterRow.expires_at < until
    return Prepared(upsert.on_conflict_do_update(index_elements=["key_hash"], set_={"expires_at": until}, where=sooner))


class Counters(Table):
    def add(self, key: Key, window: float) -> int:
        """Count one more, and return the total. The window opens with the first."""
        now, add = self._db.now(), _add(self._db.upsert(CounterRow))
        with self._db.write():
            return int(self._db.rows(add, key_hash=digest(*key), total=1, expires_at=now + window, now=now)[0][0])

    def hold_until(self, key: Key, until: float) -> None:
        """Keep a count of one until then, or until the later time that it already has."""
        self._db.change(_hold(self._db.upsert(CounterRow)), key_hash=digest(*key), total=1, expires_at=until)

    def wait(self, key: Key, limit: int) -> float:
        """The seconds until the count is under `limit` again; 0 if it is now."""
        (count,) = self.read(key)
        return count.seconds_left if count.total >= limit else 0

    def read(self, *keys: Key) -> list[Count]:
        """Several counts, in one query."""
        hashes, now = [digest(*key) for key in keys], self._db.now()
        rows = self._db.rows(_read(len(keys)), **{f"key{n}": key for n, key in enumerate(hashes)})
        found = {key: Count(total, expires_at - now) for key, total, expires_at in rows if expires_at > now}
        return [found.get(key, Count()) for key in hashes]

    def clear(self, key: Key) -> None:
        self._db.change(delete(CounterRow).where(CounterRow.key_hash == digest(*key)))
