"""Subjects. Their names travel in bodies and queries, never in a path."""

import unicodedata
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from app.api.access import EnrollVisit, IdentifyVisit
from app.api.schemas import Id, IdempotencyKey, Input, Metadata, Page, Paging, SubjectName
from app.store import erasure, idempotency, subjects
from app.store.tables import Record, new_id

router = APIRouter(tags=["subjects"])


class NewSubject(Input):
    name: SubjectName
    metadata: Metadata = Field(default_factory=dict)


class SubjectChange(Input):
    name: SubjectName | None = None
    metadata: Metadata | None = Field(default=None, description="Replaces the old as a whole.")


class Merge(Input):
    into: Id = Field(description="The id of the subject that remains.")


class Subject(BaseModel):
    id: Id
    name: str = Field(examples=["synthetic-01"])
    metadata: dict[str, Any] = Field(examples=[{"badge": 4711}])
    faces: int = Field(examples=[4])
    first_face_id: Id | None = Field(description="For showing a thumbnail.")
    created_at: datetime


def _show(row: Record) -> Subject:
    return Subject(
        id=row.id,
        name=row.name,
        metadata=row.metadata,
        faces=row.faces,
        first_face_id=row.first_face,
        created_at=row.created_at,
    )


@router.get("/v1/galleries/{name}/subjects")
def list_subjects(
    visit: IdentifyVisit,
    paging: Paging,
    named: Annotated[str | None, Query(description="Only the subject of this name.")] = None,
    search: Annotated[
        str | None, Query(max_length=500, description="Only names that hold this text.")
    ] = None,
) -> Page[Subject]:
    """By name, in the order of Unicode code points."""
    named, search = (text and unicodedata.normalize("NFC", text) for text in (named, search))
    query = subjects.described(visit.gallery.number, name=named, search=search)
    with visit.service.database.read() as connection:
        return paging.of(connection, query, _show)


@router.post("/v1/galleries/{name}/subjects", status_code=201)
def create_subject(visit: EnrollVisit, new: NewSubject, once: IdempotencyKey = None) -> Subject:
    """Create a subject with no faces yet. Enrolling a new name does this by itself."""
    gallery, subject_id = visit.gallery.number, new_id()
    with visit.locked() as connection:
        retry = new.retry(once, visit.caller.key_id, gallery)
        if not (earlier := idempotency.earlier(connection, retry, subject_id)):
            subjects.create(connection, gallery, subject_id=subject_id, **new.model_dump())
            visit.audit(connection, "subject.create", subject_id)
        return _show(subjects.get(connection, gallery, earlier or subject_id))


@router.get("/v1/galleries/{name}/subjects/{id}")
def read_subject(visit: IdentifyVisit, id: str) -> Subject:
    with visit.service.database.read() as connection:
        return _show(subjects.get(connection, visit.gallery.number, id))


@router.patch("/v1/galleries/{name}/subjects/{id}")
def change_subject(visit: EnrollVisit, id: str, change: SubjectChange) -> Subject:
    """Rename the subject, or replace its metadata."""
    with visit.changing("subject.change", id) as connection:
        subject = subjects.get(connection, visit.gallery.number, id)
        subjects.update(connection, subject, name=change.name, metadata=change.metadata)
        return _show(subjects.get(connection, visit.gallery.number, id))


@router.post("/v1/galleries/{name}/subjects/{id}/merge")
def merge_subject(
    visit: EnrollVisit, id: str, merge: Merge, once: IdempotencyKey = None
) -> Subject:
    """Give this subject's faces to another, along with the metadata keys that the other lacks."""
    gallery = visit.gallery.number
    with visit.locked() as connection:
        retry = merge.retry(once, visit.caller.key_id, gallery, id)
        if not idempotency.earlier(connection, retry, merge.into):
            source, into = (subjects.get(connection, gallery, each) for each in (id, merge.into))
            subjects.merge(connection, source, into=into)
            visit.audit(connection, "subject.merge", id)
        return _show(subjects.get(connection, gallery, merge.into))


@router.delete("/v1/galleries/{name}/subjects/{id}", status_code=204)
def delete_subject(visit: EnrollVisit, id: str) -> None:
    """Erase the subject: its pictures, vectors and basis, and its traces in results and uploads."""
    erasure.make_room(visit.service.database, visit.gallery.number, subject_id=id)
    with visit.changing("subject.delete", id) as connection:
        erasure.delete_subject(connection, subjects.get(connection, visit.gallery.number, id))
