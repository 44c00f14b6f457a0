"""Deleting, with everything that derives from the thing deleted. The gallery must be locked."""

from collections.abc import Sequence

import orjson
import sqlalchemy as sa

from app.store import galleries, results, tables, uploads
from app.store.paging import chunks
from app.store.tables import Record, entries, faces, jobs, merged_subjects, pictures, subjects


def in_gallery(gallery: int) -> sa.Exists:
    """A condition on result entries."""
    return sa.exists().where(jobs.c.number == entries.c.job, jobs.c.gallery == gallery)


def delete_faces(connection: sa.Connection, gallery: int, doomed: Sequence[Record]) -> None:
    for some in chunks([face.id for face in doomed]):
        _blank_entries(connection, entries.c.face_id.in_(some) & in_gallery(gallery))
        _drop_faces(connection, (faces.c.gallery == gallery) & faces.c.id.in_(some))
    galleries.rewrite(connection, gallery)


def delete_subject(connection: sa.Connection, subject: Record) -> None:
    absorbed = connection.execute(
        sa.select(merged_subjects).where(merged_subjects.c.successor == subject.number)
    ).all()
    numbers = [subject.number, *(row.number for row in absorbed)]
    _blank_entries(connection, entries.c.subject.in_(numbers))
    _blank_entries(connection, entries.c.other_subject.in_(numbers))
    _blank_entries(
        connection, (entries.c.subject_name == subject.name) & in_gallery(subject.gallery)
    )
    uploads.discard_where(
        connection,
        tables.uploads.c.gallery == subject.gallery,
        tables.uploads.c.subject_name == subject.name,
    )
    _drop_faces(connection, faces.c.subject == subject.number)
    connection.execute(subjects.delete().where(subjects.c.number == subject.number))
    galleries.rewrite(connection, subject.gallery)


def delete_gallery(connection: sa.Connection, gallery: int) -> None:
    """Its subjects, basis, jobs, results and keys follow by cascade."""
    uploads.discard_where(connection, tables.uploads.c.gallery == gallery)
    _drop_faces(connection, faces.c.gallery == gallery)
    connection.execute(tables.galleries.delete().where(tables.galleries.c.number == gallery))


def without_erased(
    connection: sa.Connection, gallery: int, fresh: Sequence[results.Entry]
) -> list[results.Entry]:
    """For a result that was being worked out while something was deleted."""
    own = sa.select(subjects.c.number).where(subjects.c.gallery == gallery)
    absorbed = sa.select(merged_subjects.c.number).where(merged_subjects.c.successor.in_(own))
    people = {None, *connection.scalars(sa.union_all(own, absorbed))}
    face_ids = {None, *connection.scalars(sa.select(faces.c.id).where(faces.c.gallery == gallery))}
    return [
        entry
        if {entry.subject, entry.other_subject} <= people and entry.face_id in face_ids
        else results.erased(entry.body)
        for entry in fresh
    ]


def _drop_faces(connection: sa.Connection, which: sa.ColumnElement[bool]) -> None:
    theirs = sa.select(faces.c.picture).where(which)
    connection.execute(pictures.delete().where(pictures.c.id.in_(theirs)))
    connection.execute(faces.delete().where(which))


def _blank_entries(connection: sa.Connection, which: sa.ColumnElement[bool]) -> None:
    found = connection.execute(
        sa.select(entries.c.job, entries.c.position, entries.c.body).where(which)
    )
    blanks = [
        results.row(results.erased(orjson.loads(body))) | {"of_job": job, "at": position}
        for job, position, body in found.all()
    ]
    if blanks:
        target = entries.c.job == sa.bindparam("of_job"), entries.c.position == sa.bindparam("at")
        connection.execute(entries.update().where(*target), blanks)
