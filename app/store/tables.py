"""The schema. A `number` is internal and never reused; an `id` is what users see."""

import uuid
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

schema = sa.MetaData()

Record = sa.Row[*tuple[Any, ...]]


def new_id() -> str:
    return uuid.uuid4().hex


def now() -> datetime:
    return datetime.now(UTC)


class Moment(sa.TypeDecorator[datetime]):
    """A time that comes back in UTC from both databases."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


Number = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
Name = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")  # the same order everywhere
Json = sa.JSON(none_as_null=True)


def _required(name: str, kind: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def _owner(name: str, table: str, *, nullable: bool = False, **options: Any) -> sa.Column[Any]:
    """The row goes when its owner does."""
    key = sa.ForeignKey(f"{table}.number", ondelete="CASCADE")
    return sa.Column(name, Number, key, nullable=nullable, **options)


def _numbered(name: str, *parts: sa.schema.SchemaItem) -> sa.Table:
    number = sa.Column("number", Number, primary_key=True)
    return sa.Table(name, schema, number, *parts, sqlite_autoincrement=True)


galleries = _numbered(
    "galleries",
    _required("name", Name, unique=True),
    # What the user asked for; "auto" and null leave the choice to the first enrollment.
    _required("wanted_features", sa.Text),
    sa.Column("wanted_detect", sa.Boolean),
    # What the stored vectors were made with; null until there have been any.
    sa.Column("features", sa.Text),
    sa.Column("detect", sa.Boolean),
    sa.Column("feature_version", sa.Text),
    _required("false_accept_rate", sa.Double),
    _required("revision", Number),
    # Raised by every change other than an addition: within one, faces only accumulate.
    _required("generation", Number),
    _required("created_at", Moment),
)

subjects = _numbered(
    "subjects",
    _owner("gallery", "galleries"),
    _required("id", sa.Text),
    _required("name", Name),
    _required("metadata", Json),
    _required("created_at", Moment),
    sa.UniqueConstraint("gallery", "id"),
    sa.UniqueConstraint("gallery", "name"),
)

# Lets a result that predates a merge read as it did, until that result expires.
merged_subjects = sa.Table(
    "merged_subjects",
    schema,
    sa.Column("number", Number, primary_key=True, autoincrement=False),
    _owner("successor", "subjects", index=True),
    _required("id", sa.Text),
    _required("name", Name),
    _required("merged_at", Moment),
)

# Apart from uploads and faces, so that enrolling a picture does not copy it.
pictures = sa.Table(
    "pictures",
    schema,
    sa.Column("id", sa.Text, primary_key=True),
    _required("data", sa.LargeBinary),
)

faces = _numbered(
    "faces",
    _owner("gallery", "galleries"),
    _owner("subject", "subjects", index=True),
    _required("id", sa.Text),
    _required("picture", sa.Text),
    _required("sha256", sa.Text),
    _required("filename", sa.Text),
    _required("media_type", sa.Text),
    _required("width", sa.Integer),
    _required("height", sa.Integer),
    sa.Column("named_box", Json),
    _required("created_at", Moment),
    sa.UniqueConstraint("gallery", "id"),
    sa.Index("ix_faces_gallery_sha256", "gallery", "sha256"),
    sa.Index("ix_faces_gallery_number", "gallery", "number"),
)

vectors = sa.Table(
    "vectors",
    schema,
    _owner("face", "faces", primary_key=True),
    sa.Column("feature_version", sa.Text, primary_key=True),
    sa.Column("box", Json),
    # Little-endian float32; null if these features find no face in the picture.
    sa.Column("data", sa.LargeBinary),
)

bases = sa.Table(
    "bases",
    schema,
    _owner("gallery", "galleries", primary_key=True, autoincrement=False),
    _required("revision", Number),
    _required("feature_version", sa.Text),
    _required("basis_version", sa.Integer),
    _required("faces", sa.Integer),
    _required("data", sa.LargeBinary),
)

jobs = _numbered(
    "jobs",
    _required("id", sa.Text, unique=True),
    _owner("gallery", "galleries"),
    _required("kind", sa.Text),
    _required("status", sa.Text),
    _required("progress", sa.Double),
    _required("quick", sa.Boolean),
    _required("attempts", sa.Integer),
    sa.Column("worker", sa.Text),
    # New for each run. Every write by a worker is conditional on it.
    sa.Column("lease", sa.Text),
    sa.Column("key_id", sa.Text),
    sa.Column("request_id", sa.Text),
    _required("created_at", Moment),
    sa.Column("started_at", Moment),
    sa.Column("ended_at", Moment, index=True),
    _required("parameters", Json),
    sa.Column("error", Json),
    sa.Column("summary", Json),
    # Pairs of little-endian int64: each CCR column's subject, and its number of faces.
    sa.Column("roster", sa.LargeBinary),
    sa.Index("ix_jobs_status", "status", "number"),
    sa.Index("ix_jobs_gallery", "gallery", "status"),
)

# `job` is no foreign key: a large upload is written in parts, before its job exists.
uploads = sa.Table(
    "uploads",
    schema,
    sa.Column("job", sa.Text, primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
    _required("gallery", Number),
    sa.Column("picture", sa.Text),
    _required("size", sa.Integer),
    _required("filename", sa.Text),
    sa.Column("subject_name", Name),
    sa.Column("details", Json),
    sa.Column("problem", sa.Text),
    _required("created_at", Moment),
)

# Who a result's entry is about stands in columns, never in `body`, so that it can be erased.
entries = sa.Table(
    "entries",
    schema,
    _owner("job", "jobs", primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("subject", Number, index=True),
    sa.Column("other_subject", Number),
    sa.Column("face_id", sa.Text),
    sa.Column("subject_name", Name),  # only while no subject has that name
    _required("body", sa.LargeBinary),  # JSON
    sa.Column("ccr", sa.LargeBinary),  # little-endian float32
    *(
        sa.Index(
            f"ix_entries_{column}",
            column,
            sqlite_where=sa.text(f"{column} IS NOT NULL"),
            postgresql_where=sa.text(f"{column} IS NOT NULL"),
        )
        for column in ("other_subject", "face_id", "subject_name")
    ),
)

workers = sa.Table(
    "workers",
    schema,
    sa.Column("id", sa.Text, primary_key=True),
    _required("host", sa.Text),
    _required("pid", sa.Integer),
    _required("expires_at", Moment),
)

keys = _numbered(
    "keys",
    _required("id", sa.Text, unique=True),
    _required("sha256", sa.Text, unique=True),
    _owner("gallery", "galleries", nullable=True),
    _required("scope", sa.Text),
    sa.Column("label", sa.Text),
    _required("created_at", Moment),
)

idempotency = sa.Table(
    "idempotency",
    schema,
    sa.Column("token", sa.Text, primary_key=True),
    _required("fingerprint", sa.Text),
    _required("resource", sa.Text),
    _required("created_at", Moment, index=True),
)

# Outlives what it describes, so it has no foreign keys.
audit = _numbered(
    "audit",
    _required("at", Moment, index=True),
    _required("action", sa.Text),
    sa.Column("key_id", sa.Text),
    sa.Column("gallery", Number),
    sa.Column("gallery_name", sa.Text),
    sa.Column("target", sa.Text),
    sa.Column("request_id", sa.Text),
)

# Workers on any host count here, so that any API process can report for all of them.
tallies = sa.Table(
    "tallies",
    schema,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("label", sa.Text, primary_key=True),
    sa.Column("outcome", sa.Text, primary_key=True),
    sa.Column("bucket", sa.Integer, primary_key=True, autoincrement=False),
    _required("events", Number),
    _required("seconds", sa.Double),
)
