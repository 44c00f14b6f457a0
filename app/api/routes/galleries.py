"""Galleries."""

from datetime import datetime
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Response
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from app.api.access import Admin, AdminVisit, Identifier, IdentifyVisit, Visit
from app.api.job_replies import STARTS_A_JOB, Starter
from app.api.job_schemas import Job
from app.api.schemas import (
    FalseAcceptRate,
    FeaturesChoice,
    GalleryName,
    IdempotencyKey,
    Input,
    Page,
    Paging,
)
from app.api.service import Shared
from app.store import erasure, galleries, idempotency
from app.store.tables import Record

router = APIRouter(tags=["galleries"])

Detect = Annotated[
    bool | None,
    Field(
        description="True: search each picture for faces. False: each picture is one cropped face. "
        "Null: decide from the enrolled pictures.",
        examples=[None],
    ),
]


class NewGallery(Input):
    name: GalleryName
    features: FeaturesChoice = "auto"
    detect: Detect = None
    false_accept_rate: FalseAcceptRate = 0.01


class GalleryChange(Input):
    features: FeaturesChoice | None = None
    detect: Detect = None
    false_accept_rate: FalseAcceptRate | None = None


class Gallery(BaseModel):
    name: GalleryName
    features: FeaturesChoice = Field(
        description="The kind in use. `auto` only until the first enrollment has chosen.",
        examples=["gradient"],
    )
    requested_features: FeaturesChoice
    detect: Detect
    false_accept_rate: FalseAcceptRate
    revision: int = Field(description="Raised by every change.", examples=[7])
    subjects: int = Field(examples=[8])
    faces: int = Field(examples=[32])
    created_at: datetime


def _show(row: Record) -> Gallery:
    return Gallery(
        name=row.name,
        features=row.features if row.faces else row.wanted_features,
        requested_features=row.wanted_features,
        detect=row.detect if row.faces else row.wanted_detect,
        false_accept_rate=row.false_accept_rate,
        revision=row.revision,
        subjects=row.subjects,
        faces=row.faces,
        created_at=row.created_at,
    )


@router.post("/v1/galleries", status_code=201)
def create_gallery(
    service: Shared, caller: Admin, new: NewGallery, response: Response, once: IdempotencyKey = None
) -> Gallery:
    """Create an empty gallery. The gallery `default` exists from the start."""
    caller.require_untied()
    with service.database.write() as connection:
        if idempotency.earlier(connection, new.retry(once, caller.key_id), new.name):
            gallery = galleries.named(connection, new.name)
        else:
            gallery = galleries.create(connection, **new.model_dump())
            Visit(service, caller, gallery).audit(connection, "gallery.create")
        response.headers["Location"] = f"/v1/galleries/{gallery.name}"
        return _show(galleries.describe(connection, gallery.number))


@router.get("/v1/galleries")
def list_galleries(service: Shared, caller: Identifier, paging: Paging) -> Page[Gallery]:
    """The galleries that the key reaches, by name."""
    with service.database.read() as connection:
        return paging.of(connection, galleries.described(only=caller.gallery), _show)


@router.get("/v1/galleries/{name}")
def read_gallery(visit: IdentifyVisit) -> Gallery:
    with visit.service.database.read() as connection:
        return _show(galleries.describe(connection, visit.gallery.number))


@router.patch(
    "/v1/galleries/{name}",
    response_model=None,
    responses=STARTS_A_JOB
    | {200: {"model": Job | Gallery, "description": "The ended job, or else the gallery."}},
)
async def change_gallery(
    visit: AdminVisit, change: GalleryChange, starter: Starter
) -> Response | Gallery:
    """Change the gallery's settings.

    A body that names `features` or `detect` starts a job and answers with it. The job extracts
    every stored picture again, while the old features keep serving. Any other body takes effect
    at once and answers with the gallery.
    """

    def set_rate(connection: sa.Connection) -> None:
        if change.false_accept_rate is not None:
            rate = change.false_accept_rate
            galleries.revise(connection, visit.gallery.number, false_accept_rate=rate)

    def at_once() -> Gallery:
        with visit.changing("gallery.change") as connection:
            set_rate(connection)
            return _show(galleries.describe(connection, visit.gallery.number))

    recipe = change.model_dump(include={"detect"}, exclude_unset=True)
    recipe |= change.model_dump(include={"features"}, exclude_none=True)
    if not recipe:
        return await run_in_threadpool(at_once)
    job_id = await starter.submit(visit, "reextraction", parameters=recipe, admit=set_rate)
    return await starter.reply(visit, job_id)


@router.delete("/v1/galleries/{name}", status_code=204)
def delete_gallery(visit: AdminVisit) -> None:
    """Erase the gallery with its subjects, pictures, jobs and results, and the keys tied to it."""
    erasure.make_room(visit.service.database, visit.gallery.number)
    with visit.changing("gallery.delete") as connection:
        visit.service.queue.delete_gallery(connection, visit.gallery.number)
