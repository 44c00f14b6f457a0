"""What request handlers share within one API process."""

import threading
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request

from app.api.metrics import Metrics
from app.api.waiters import Waiters
from app.jobs.queue import Queue
from app.settings import Settings
from app.store.database import Database


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    queue: Queue
    waiters: Waiters
    metrics: Metrics
    decoding: threading.Lock = field(default_factory=threading.Lock)


async def _service(request: Request) -> Service:
    service: Service = request.state.service
    return service


Shared = Annotated[Service, Depends(_service)]
