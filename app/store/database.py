"""Connections and transactions, alike on SQLite and PostgreSQL."""

import errno
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from app.errors import Problem, StartupError
from app.settings import Settings

LOCK_WAIT_SECONDS = 120
_AFTER_COMMIT = "sparseface_after_commit"
_SQLITE_OUTAGES = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_READONLY,
}
# Connection lost, deadlock, out of resources, shutting down, I/O error, idle too long, read-only.
_POSTGRES_OUTAGES = ("08", "40", "53", "57", "58", "25P03", "25006")


def database_url(settings: Settings) -> sa.URL:
    if settings.database_url is None:
        path = settings.data_dir.expanduser().resolve() / "sparseface.db"
        return sa.URL.create("sqlite", database=str(path))
    try:
        url = sa.make_url(settings.database_url.get_secret_value())
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise StartupError(
        "SPARSEFACE_DATABASE_URL must be postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE"
    )


class Database:
    def __init__(self, settings: Settings) -> None:
        self.url = database_url(settings)
        self.is_postgres = self.url.get_backend_name() == "postgresql"
        self._turn: AbstractContextManager[object]
        if self.is_postgres:
            self._reader = _postgres_engine(self.url, isolation_level="REPEATABLE READ")
            self._writer = _postgres_engine(self.url, isolation_level="READ COMMITTED")
            _limit_idle_transactions(self._writer, settings.worker_timeout_seconds)
            self._turn = nullcontext()
        else:
            _create_private(Path(str(self.url.database)))
            self._reader = _sqlite_engine(self.url, begin="BEGIN")
            # A deferred transaction that turns to writing fails at once instead of waiting.
            self._writer = _sqlite_engine(self.url, begin="BEGIN IMMEDIATE")
            # SQLite waits for its lock by sleeping; threads can queue more promptly.
            self._turn = threading.Lock()

    def read(self) -> sa.Connection:
        """A consistent snapshot, for use in `with`."""
        return self._reader.connect()

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """One transaction, durable when the block ends. Lock a gallery before its jobs."""
        callbacks: list[Callable[[], None]] = []
        with self._turn, self._writer.begin() as connection:
            connection.info[_AFTER_COMMIT] = callbacks
            yield connection
        for callback in callbacks:
            callback()

    def close(self) -> None:
        self._reader.dispose()
        self._writer.dispose()

    def empty_wal(self) -> bool:
        """Drop the old page images in SQLite's log. False if a reader is in the way."""
        connection = sqlite3.connect(str(self.url.database), timeout=0.1)
        try:
            with self._turn:
                busy, _, _ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
        except sqlite3.OperationalError:
            return False
        finally:
            connection.close()
        return not busy


def after_commit(connection: sa.Connection, callback: Callable[[], None]) -> None:
    connection.info[_AFTER_COMMIT].append(callback)


def upsert(connection: sa.Connection, table: sa.Table) -> Any:
    """An INSERT that takes ON CONFLICT, which both dialects spell alike."""
    if connection.dialect.name == "postgresql":
        from sqlalchemy.dialects import postgresql

        return postgresql.insert(table)
    from sqlalchemy.dialects import sqlite

    return sqlite.insert(table)


def outage(error: BaseException) -> Problem | None:
    """The problem to report if the storage failed, rather than our code or the request."""
    cause = error.orig if isinstance(error, sa.exc.DBAPIError) else error
    if not isinstance(error, sa.exc.DBAPIError) and hasattr(error.__cause__, "sqlstate"):
        cause = error.__cause__  # Procrastinate wraps the driver's errors
    sqlite_code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
    state = getattr(cause, "sqlstate", "")
    no_room = getattr(cause, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    if no_room or sqlite_code == sqlite3.SQLITE_FULL or state == "53100":
        return Problem(
            "storage_full", "The service's disk is full. Free some space, then send this again."
        )
    if (
        sqlite_code in _SQLITE_OUTAGES
        or (state or "").startswith(_POSTGRES_OUTAGES)
        or (state is None and type(cause).__name__ in ("OperationalError", "ConnectionTimeout"))
        or isinstance(error, sa.exc.TimeoutError)
    ):
        return Problem(
            "database_unavailable",
            "The database cannot be reached or written to. Try again shortly; "
            "if it lasts, check the database and its disk.",
        )
    return None


def _create_private(path: Path) -> None:
    """SQLite gives its WAL and index files the mode of the main one."""
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)
        elif path.stat().st_mode & 0o077:
            path.chmod(0o600)
    except OSError as error:
        raise StartupError(
            f"cannot use {path}: {error.strerror}. Set SPARSEFACE_DATA_DIR to a folder you own."
        ) from None


def _sqlite_engine(url: sa.URL, *, begin: str) -> sa.Engine:
    engine = sa.create_engine(
        url,
        connect_args={"timeout": LOCK_WAIT_SECONDS, "isolation_level": None},
        hide_parameters=True,
        max_overflow=-1,
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        for pragma in ("foreign_keys=ON", "secure_delete=ON", "synchronous=FULL"):
            connection.execute(f"PRAGMA {pragma}")

    @sa.event.listens_for(engine, "begin")
    def start(connection: sa.Connection) -> None:
        connection.exec_driver_sql(begin)

    return engine


def _postgres_engine(url: sa.URL, *, isolation_level: str) -> sa.Engine:
    return sa.create_engine(
        url,
        connect_args={"connect_timeout": 5, "client_encoding": "utf8"},
        hide_parameters=True,
        isolation_level=isolation_level,
        pool_pre_ping=True,
        pool_size=4,
        max_overflow=4,
        pool_timeout=LOCK_WAIT_SECONDS,
    )


def _limit_idle_transactions(engine: sa.Engine, seconds: float) -> None:
    """A process that freezes inside a transaction must not keep a gallery locked."""

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _record: object) -> None:
        connection.execute(f"SET idle_in_transaction_session_timeout = {int(seconds * 1000)}")
        connection.commit()
