"""Upkeep that every `serve` and `worker` process shares: lost jobs, expiry, SQLite's log."""

import os
import threading
import time
from collections import deque

from app import logs
from app.jobs.queue import Queue
from app.jobs.worker import host
from app.store import expiry, jobs, workers
from app.store.tables import Record

ROUND_SECONDS = 1.0
_EXPIRY_SECONDS = 5.0


class Janitor:
    def __init__(self, queue: Queue) -> None:
        self._queue = queue
        self._host = host()
        self._exits: deque[tuple[str, bool]] = deque()
        self._nudge = threading.Event()
        self._stopping = False
        self._expired_at = 0.0
        self._thread = threading.Thread(target=self._loop, name="janitor", daemon=True)

    def start(self) -> None:
        self._round()  # so that a restart never reports the dead as its workers
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self._nudge.set()
        self._thread.join()

    def worker_exited(self, worker: str, job_to_blame: bool) -> None:
        self._exits.append((worker, job_to_blame))
        self._nudge.set()

    def _loop(self) -> None:
        last = False
        while not last:
            self._nudge.wait(ROUND_SECONDS)
            self._nudge.clear()
            last = self._stopping
            self._round()

    def _round(self) -> None:
        database = self._queue.database
        for chore in (self._after_exits, self._recover, self._expire):
            try:
                chore()
            except Exception as error:  # an outage passes, and the rounds must then go on
                logs.exception("upkeep failed", error)
        if not database.is_postgres:
            database.empty_wal()

    def _after_exits(self) -> None:
        while self._exits:
            worker, job_to_blame = self._exits[0]
            with self._queue.database.read() as connection:
                held = jobs.run_by(connection, worker)
            # A quick job that ran inside a long one was the one running at the end.
            suspect = max(held, key=lambda job: job.started_at, default=None)
            for job in held:
                self._queue.release(job, count_attempt=job_to_blame and job is suspect)
            with self._queue.database.write() as connection:
                workers.remove(connection, worker)
            self._exits.popleft()

    def _recover(self) -> None:
        database = self._queue.database
        with database.read() as connection:
            lost = [worker for worker in workers.registered(connection) if self._is_lost(worker)]
        for worker in lost:
            logs.warning("worker lost", worker=worker.id)
            with database.write() as connection:
                workers.remove(connection, worker.id)
        with database.read() as connection:
            orphans = jobs.orphaned(connection)
        for job in orphans:
            self._queue.release(job, count_attempt=True)
        if database.is_postgres:
            with database.write() as connection:
                self._queue.broker.tidy(connection)

    def _expire(self) -> None:
        settings = self._queue.settings
        if time.monotonic() - self._expired_at >= min(_EXPIRY_SECONDS, settings.result_ttl_seconds):
            expiry.expire(self._queue.database, settings)
            self._expired_at = time.monotonic()

    def _is_lost(self, worker: Record) -> bool:
        if worker.silent or worker.host != self._host:
            return bool(worker.silent)
        try:
            os.kill(worker.pid, 0)  # sends nothing: only asks whether the process exists
        except ProcessLookupError:
            return True
        except PermissionError:
            pass
        return False
