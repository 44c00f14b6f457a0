"""Writing a stored job as JSON, a bounded number of entries at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
import sqlalchemy as sa
from numpy.typing import NDArray

from app.store import jobs, results, subjects
from app.store.database import Database
from app.store.tables import Record

_VALUES_AT_ONCE = 250_000
_ERASED = "This entry was about a subject or face that has been deleted."
_JSON = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_UTC_Z

Document = dict[str, Any]


@dataclass(frozen=True)
class View:
    """Which part of a result to show."""

    offset: int = 0
    limit: int | None = None
    top: int | None = None


def brief(job: Record) -> Document:
    shown = "id", "kind", "status", "progress", "attempts", "created_at", "started_at", "ended_at"
    document = {name: getattr(job, name) for name in shown}
    return document | {"gallery": job.gallery_name, "error": job.error, "result": None}


class Reader:
    """The result of a job that has succeeded. Names are looked up now, so erasure shows."""

    def __init__(self, connection: sa.Connection, job: Record, view: View) -> None:
        self._job = job
        self._top = view.top
        self._people = subjects.references(connection, job.gallery)
        self._start = view.offset
        self._stop = min(job.summary["total"], view.offset + (view.limit or job.summary["total"]))
        self.key, self._show = _LAYOUTS[job.kind]
        self.header: Document = dict(job.summary)
        self._listed: list[Document] = []
        if job.roster is not None:
            roster = np.frombuffer(job.roster, dtype="<i8").reshape(-1, 2).tolist()
            self._columns = np.flatnonzero([number in self._people for number, _ in roster])
            self._listed = [self._people[roster[at][0]] for at in self._columns]
            self.header["subjects"] = [
                subject | {"faces": roster[at][1]}
                for subject, at in zip(self._listed, self._columns, strict=True)
            ]
        self._step = max(1, _VALUES_AT_ONCE // (len(self._listed) + 50))

    def next_entries(self, connection: sa.Connection) -> list[Document]:
        stop = min(self._start + self._step, self._stop)
        if stop <= self._start:
            return []
        rows = results.span(connection, self._job.number, self._start, stop)
        if len(rows) != stop - self._start:
            raise jobs.not_found()
        self._start = stop
        return [self._show(self, row, orjson.loads(row.body)) for row in rows]

    @property
    def exhausted(self) -> bool:
        return self._start >= self._stop

    def _probe(self, body: Document, *, if_erased: str) -> Document:
        shown = (
            "index",
            "filename",
            "status",
            "box",
            "confidence",
            "similarity",
            "reason",
            "warning",
        )
        document = {name: body.get(name) for name in shown}
        return document | {"status": if_erased, "reason": _ERASED} if "erased" in body else document

    def _identified(self, row: Record, body: Document) -> Document:
        document = self._probe(body, if_erased="unknown")
        closest = self._people.get(row.subject)
        ccr = None if row.ccr is None else np.frombuffer(row.ccr, dtype="<f4")[self._columns]
        document |= {
            "identity": closest if document["status"] == "identified" else None,
            "closest": closest,
            "cci": body.get("cci"),
            "ccr": ccr if self._top is None else None,
        }
        if self._top is not None:
            document["top"] = None if ccr is None else self._best(ccr)
        return document

    def _best(self, ccr: NDArray[np.float32]) -> list[Document]:
        order = np.argsort(-ccr, kind="stable")[: self._top]
        return [self._listed[at] | {"ccr": ccr[at]} for at in order]

    def _verified(self, row: Record, body: Document) -> Document:
        return self._probe(body, if_erased="no_match") | {"subject": self._people.get(row.subject)}

    def _enrolled(self, row: Record, body: Document) -> Document:
        return {
            "index": body["index"],
            "filename": body.get("filename"),
            "status": body.get("status", "erased"),
            "subject": self._people.get(row.subject),
            "face_id": row.face_id,
            "conflicts_with": self._people.get(row.other_subject),
            "box": body.get("box"),
            "boxes": body.get("boxes", []),
            "reason": body.get("reason", _ERASED),
            "warning": body.get("warning"),
        }

    def _finding(self, row: Record, body: Document) -> Document:
        return {
            "type": body.get("type", "erased"),
            "subject": self._people.get(row.subject),
            "other_subject": self._people.get(row.other_subject),
            "face_id": row.face_id,
            "score": body.get("score"),
        }

    def _unusable(self, row: Record, body: Document) -> Document:
        subject = self._people.get(row.subject)
        return {"face_id": row.face_id, "filename": body.get("filename"), "subject": subject}


_LAYOUTS: dict[str, tuple[str | None, Callable[[Reader, Record, Document], Document]]] = {
    "identification": ("probes", Reader._identified),
    "verification": ("probes", Reader._verified),
    "enrollment": ("pictures", Reader._enrolled),
    "check": ("findings", Reader._finding),
    "reextraction": ("unusable", Reader._unusable),
    "import": ("unusable", Reader._unusable),
    "refit": (None, Reader._unusable),
}


def render(
    database: Database, connection: sa.Connection, job: Record, view: View
) -> bytes | Iterator[bytes]:
    """The whole document if it is small; else its pieces, each read when it is asked for."""
    document = brief(job)
    if job.status != "succeeded":
        return orjson.dumps(document, option=_JSON)
    reader = Reader(connection, job, view)
    entries = {reader.key: reader.next_entries(connection)} if reader.key else {}
    first = orjson.dumps(document | {"result": reader.header | entries}, option=_JSON)
    return first if reader.exhausted else _pieces(database, reader, first)


def _pieces(database: Database, reader: Reader, first: bytes) -> Iterator[bytes]:
    closing = b"]}}"  # the entries come last in the result, and the result last in the job
    yield first.removesuffix(closing)
    while not reader.exhausted:
        with database.read() as connection:
            entries = reader.next_entries(connection)
        yield b"," + orjson.dumps(entries, option=_JSON)[1:-1]
    yield closing
