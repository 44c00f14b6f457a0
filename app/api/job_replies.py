"""Starting a job, waiting for it, and answering with it."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import sqlalchemy as sa
from fastapi import Depends, Query, Response
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool

from app.api import job_views
from app.api.access import Caller, Visit
from app.api.job_schemas import Job
from app.api.job_views import View
from app.api.schemas import MAX_OFFSET, IdempotencyKey
from app.api.service import Service
from app.jobs.queue import Order
from app.store import jobs
from app.store.tables import Record

T = TypeVar("T")

POLL_SECONDS = 0.5  # for an end that no hint told us of

Wait = Annotated[
    float,
    Query(ge=0, le=3600, allow_inf_nan=False, description="Seconds to wait for the job to end."),
]
STARTS_A_JOB: dict[int | str, dict[str, Any]] = {
    200: {"model": Job, "description": "The job, which has ended. See its `status`."},
    202: {
        "model": Job,
        "description": "The job so far. It goes on, and is safe from a crash.",
        "headers": {"Location": {"description": "Where to read it.", "schema": {"type": "string"}}},
    },
}


async def _view(
    offset: Annotated[int, Query(ge=0, le=MAX_OFFSET, description="Skip so many entries.")] = 0,
    limit: Annotated[
        int | None, Query(ge=1, le=MAX_OFFSET, description="Show so many entries; all by default.")
    ] = None,
    top: Annotated[
        int | None,
        Query(ge=1, le=1000, description="Show each probe's best subjects in place of its `ccr`."),
    ] = None,
) -> View:
    return View(offset, limit, top)


Viewed = Annotated[View, Depends(_view)]


def visible(connection: sa.Connection, caller: Caller, job_id: str) -> Record:
    """A key sees the jobs of the galleries it reaches; an `identify` key, only those it posted."""
    job = jobs.get(connection, job_id)
    own = caller.may("enroll") or job.key_id == caller.key_id
    if not own or caller.gallery not in (None, job.gallery):
        raise jobs.not_found()
    return job


async def settled(
    service: Service,
    caller: Caller,
    job_id: str,
    wait: float,
    show: Callable[[sa.Connection, Record], T],
) -> T:
    """`show` of the job, once it has ended or the time is up."""
    deadline = time.monotonic() + wait
    quick = False

    def look(connection: sa.Connection) -> list[T]:
        nonlocal quick
        job = visible(connection, caller, job_id)
        quick = job.quick
        patient = time.monotonic() < deadline and not service.waiters.closing
        return [] if patient and job.status in jobs.ACTIVE else [show(connection, job)]

    with service.waiters.watching(job_id) as ended:
        while not (shown := await service.read(look, short=quick)):
            with suppress(TimeoutError):
                async with asyncio.timeout(min(POLL_SECONDS, deadline - time.monotonic())):
                    await ended.wait()
            ended.clear()
    return shown[0]


async def reply(
    service: Service, caller: Caller, job_id: str, wait: float, view: View, *, starting: bool
) -> Response:
    def show(connection: sa.Connection, job: Record) -> tuple[bool, bytes | Iterator[bytes]]:
        return job.status in jobs.ACTIVE, job_views.render(service.database, connection, job, view)

    active, body = await settled(service, caller, job_id, wait, show)
    status = 202 if starting and active else 200
    headers = {"Location": f"/v1/jobs/{job_id}"} if starting else None
    if isinstance(body, bytes):
        return Response(body, status, headers, "application/json")
    return StreamingResponse(body, status, headers, "application/json")


@dataclass(frozen=True)
class _Starter:
    wait: float
    idempotency_key: str | None

    async def submit(self, visit: Visit, kind: jobs.Kind, **order: Any) -> str:
        whole = Order(
            kind, visit.gallery, visit.caller.key_id, idempotency_key=self.idempotency_key, **order
        )
        return await run_in_threadpool(visit.service.queue.submit, whole)

    async def reply(self, visit: Visit, job_id: str, view: View | None = None) -> Response:
        return await reply(
            visit.service, visit.caller, job_id, self.wait, view or View(), starting=True
        )


async def _starter(wait: Wait = 30, idempotency_key: IdempotencyKey = None) -> _Starter:
    return _Starter(wait, idempotency_key)


Starter = Annotated[_Starter, Depends(_starter)]
