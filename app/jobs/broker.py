"""How processes tell each other that there is work, or that a job has ended.

These are hints for promptness. The jobs table is the truth, and everyone also polls it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import sqlalchemy as sa

from app.store.database import after_commit


class Broker(Protocol):
    """Each call belongs to the connection's transaction, and takes effect if that commits."""

    def work_added(self, connection: sa.Connection) -> None: ...

    def job_ended(self, connection: sa.Connection, job_id: str) -> None: ...

    def tidy(self, connection: sa.Connection) -> None:
        """Make up for hints that were lost with a process."""


@dataclass(frozen=True)
class LocalBroker:
    """Within one pool of processes."""

    on_work: Callable[[], None]
    on_ended: Callable[[str], None]

    def work_added(self, connection: sa.Connection) -> None:
        after_commit(connection, self.on_work)

    def job_ended(self, connection: sa.Connection, job_id: str) -> None:
        after_commit(connection, lambda: self.on_ended(job_id))

    def tidy(self, connection: sa.Connection) -> None:
        """Idle local workers poll, so a lost hint needs no remedy."""
