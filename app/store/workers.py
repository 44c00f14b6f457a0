"""Which workers are alive, judged by the database's clock since hosts' clocks differ."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import sqlalchemy as sa

from app.store.database import upsert
from app.store.tables import Record, now, workers


def _clock(connection: sa.Connection) -> datetime:
    if connection.dialect.name != "postgresql":
        return now()
    moment: datetime = connection.execute(sa.select(sa.func.clock_timestamp())).scalar_one()
    return moment


def beat_seconds(timeout: float) -> float:
    return min(timeout / 5, 3)


def beat(connection: sa.Connection, *, worker: str, host: str, pid: int, seconds: float) -> None:
    """Say that this worker may be taken for alive for `seconds` more. `pid` is its pool's."""
    expiry = {"expires_at": _clock(connection) + timedelta(seconds=seconds)}
    insert = upsert(connection, workers).values(id=worker, host=host, pid=pid, **expiry)
    connection.execute(insert.on_conflict_do_update(index_elements=["id"], set_=expiry))


def registered(connection: sa.Connection) -> Sequence[Record]:
    silent = (workers.c.expires_at < _clock(connection)).label("silent")
    return connection.execute(sa.select(workers, silent)).all()


def alive(connection: sa.Connection) -> int:
    return sum(not worker.silent for worker in registered(connection))


def remove(connection: sa.Connection, worker: str) -> None:
    connection.execute(workers.delete().where(workers.c.id == worker))
