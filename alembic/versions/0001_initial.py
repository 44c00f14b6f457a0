"""The first schema, and the gallery `default`."""

from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

Number = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
Name = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
Moment = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "audit",
        sa.Column("number", Number, nullable=False),
        sa.Column("at", Moment, nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("key_id", sa.Text(), nullable=True),
        sa.Column("gallery", Number, nullable=True),
        sa.Column("gallery_name", sa.Text(), nullable=True),
        sa.Column("target", sa.Text(), nullable=True),
        sa.Column("request_id", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("number"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_audit_at", "audit", ["at"])
    op.create_table(
        "galleries",
        sa.Column("number", Number, nullable=False),
        sa.Column("name", Name, nullable=False),
        sa.Column("wanted_features", sa.Text(), nullable=False),
        sa.Column("wanted_detect", sa.Boolean(), nullable=True),
        sa.Column("features", sa.Text(), nullable=True),
        sa.Column("detect", sa.Boolean(), nullable=True),
        sa.Column("feature_version", sa.Text(), nullable=True),
        sa.Column("false_accept_rate", sa.Double(), nullable=False),
        sa.Column("revision", Number, nullable=False),
        sa.Column("generation", Number, nullable=False),
        sa.Column("created_at", Moment, nullable=False),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("name"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "idempotency",
        sa.Column("token", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("resource", sa.Text(), nullable=False),
        sa.Column("created_at", Moment, nullable=False),
        sa.PrimaryKeyConstraint("token"),
    )
    op.create_index("ix_idempotency_created_at", "idempotency", ["created_at"])
    op.create_table(
        "pictures",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "tallies",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("bucket", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("events", Number, nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("name", "label", "outcome", "bucket"),
    )
    op.create_table(
        "uploads",
        sa.Column("job", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("gallery", Number, nullable=False),
        sa.Column("picture", sa.Text(), nullable=True),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("filename", sa.Text(), nullable=False),
        sa.Column("subject_name", Name, nullable=True),
        sa.Column("details", sa.JSON(), nullable=True),
        sa.Column("problem", sa.Text(), nullable=True),
        sa.Column("created_at", Moment, nullable=False),
        sa.PrimaryKeyConstraint("job", "position"),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("pid", sa.Integer(), nullable=False),
        sa.Column("expires_at", Moment, nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "bases",
        sa.Column("gallery", Number, autoincrement=False, nullable=False),
        sa.Column("revision", Number, nullable=False),
        sa.Column("feature_version", sa.Text(), nullable=False),
        sa.Column("basis_version", sa.Integer(), nullable=False),
        sa.Column("faces", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["gallery"], ["galleries.number"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("gallery"),
    )
    op.create_table(
        "jobs",
        sa.Column("number", Number, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("gallery", Number, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("progress", sa.Double(), nullable=False),
        sa.Column("quick", sa.Boolean(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("worker", sa.Text(), nullable=True),
        sa.Column("lease", sa.Text(), nullable=True),
        sa.Column("key_id", sa.Text(), nullable=True),
        sa.Column("request_id", sa.Text(), nullable=True),
        sa.Column("created_at", Moment, nullable=False),
        sa.Column("started_at", Moment, nullable=True),
        sa.Column("ended_at", Moment, nullable=True),
        sa.Column("parameters", sa.JSON(), nullable=False),
        sa.Column("error", sa.JSON(), nullable=True),
        sa.Column("summary", sa.JSON(), nullable=True),
        sa.Column("roster", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(["gallery"], ["galleries.number"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_jobs_ended_at", "jobs", ["ended_at"])
    op.create_index("ix_jobs_gallery", "jobs", ["gallery", "status"])
    op.create_index("ix_jobs_status", "jobs", ["status", "number"])
    op.create_table(
        "keys",
        sa.Column("number", Number, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("gallery", Number, nullable=True),
        sa.Column("scope", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column("created_at", Moment, nullable=False),
        sa.ForeignKeyConstraint(["gallery"], ["galleries.number"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("id"),
        sa.UniqueConstraint("sha256"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "subjects",
        sa.Column("number", Number, nullable=False),
        sa.Column("gallery", Number, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("name", Name, nullable=False),
        sa.Column("metadata", sa.JSON(), nullable=False),
        sa.Column("created_at", Moment, nullable=False),
        sa.ForeignKeyConstraint(["gallery"], ["galleries.number"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("gallery", "id"),
        sa.UniqueConstraint("gallery", "name"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "entries",
        sa.Column("job", Number, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("subject", Number, nullable=True),
        sa.Column("other_subject", Number, nullable=True),
        sa.Column("face_id", sa.Text(), nullable=True),
        sa.Column("subject_name", Name, nullable=True),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.Column("ccr", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(["job"], ["jobs.number"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job", "position"),
    )
    op.create_index(
        "ix_entries_face_id",
        "entries",
        ["face_id"],
        sqlite_where=sa.text("face_id IS NOT NULL"),
        postgresql_where=sa.text("face_id IS NOT NULL"),
    )
    op.create_index(
        "ix_entries_other_subject",
        "entries",
        ["other_subject"],
        sqlite_where=sa.text("other_subject IS NOT NULL"),
        postgresql_where=sa.text("other_subject IS NOT NULL"),
    )
    op.create_index("ix_entries_subject", "entries", ["subject"])
    op.create_index(
        "ix_entries_subject_name",
        "entries",
        ["subject_name"],
        sqlite_where=sa.text("subject_name IS NOT NULL"),
        postgresql_where=sa.text("subject_name IS NOT NULL"),
    )
    op.create_table(
        "faces",
        sa.Column("number", Number, nullable=False),
        sa.Column("gallery", Number, nullable=False),
        sa.Column("subject", Number, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("picture", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("filename", sa.Text(), nullable=False),
        sa.Column("media_type", sa.Text(), nullable=False),
        sa.Column("width", sa.Integer(), nullable=False),
        sa.Column("height", sa.Integer(), nullable=False),
        sa.Column("named_box", sa.JSON(), nullable=True),
        sa.Column("created_at", Moment, nullable=False),
        sa.ForeignKeyConstraint(["gallery"], ["galleries.number"], ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["subject"], ["subjects.number"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("gallery", "id"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_faces_gallery_number", "faces", ["gallery", "number"])
    op.create_index("ix_faces_gallery_sha256", "faces", ["gallery", "sha256"])
    op.create_index("ix_faces_subject", "faces", ["subject"])
    op.create_table(
        "merged_subjects",
        sa.Column("number", Number, autoincrement=False, nullable=False),
        sa.Column("successor", Number, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("name", Name, nullable=False),
        sa.Column("merged_at", Moment, nullable=False),
        sa.ForeignKeyConstraint(["successor"], ["subjects.number"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_index("ix_merged_subjects_successor", "merged_subjects", ["successor"])
    op.create_table(
        "vectors",
        sa.Column("face", Number, nullable=False),
        sa.Column("feature_version", sa.Text(), nullable=False),
        sa.Column("box", sa.JSON(), nullable=True),
        sa.Column("data", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(["face"], ["faces.number"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("face", "feature_version"),
    )
    op.execute(
        sa.text(
            "INSERT INTO galleries"
            " (name, wanted_features, false_accept_rate, revision, generation, created_at)"
            " VALUES ('default', 'auto', 0.01, 0, 0, :now)"
        ).bindparams(sa.bindparam("now", datetime.now(UTC), type_=Moment))
    )
