"""The entries of jobs' results: one for each probe, picture or finding."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import orjson
import sqlalchemy as sa

from app.store.tables import Record, entries

_OF_JOB = entries.c.job == sa.bindparam("job")
_SPAN = (
    sa.select(entries)
    .where(_OF_JOB, entries.c.position >= sa.bindparam("start"))
    .where(entries.c.position < sa.bindparam("stop"))
    .order_by(entries.c.position)
)


@dataclass
class Entry:
    body: dict[str, Any]
    subject: int | None = None
    other_subject: int | None = None
    face_id: str | None = None
    subject_name: str | None = None
    ccr: bytes | None = None


def erased(body: dict[str, Any]) -> Entry:
    """What stands in for an entry about a deleted subject or face."""
    return Entry({"index": body.get("index"), "erased": True})


def row(entry: Entry) -> dict[str, Any]:
    return vars(entry) | {"body": orjson.dumps(entry.body)}


def add(connection: sa.Connection, job: int, new: Sequence[Entry]) -> None:
    if new:
        rows = [row(entry) | {"job": job, "position": at} for at, entry in enumerate(new)]
        connection.execute(entries.insert(), rows)


def span(connection: sa.Connection, job: int, start: int, stop: int) -> Sequence[Record]:
    return connection.execute(_SPAN, {"job": job, "start": start, "stop": stop}).all()
