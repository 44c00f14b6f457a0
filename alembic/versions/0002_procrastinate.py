"""Procrastinate's schema, on PostgreSQL only.

Its tables hold nothing that our own jobs table does not, so a revision for a later
Procrastinate can drop and reinstall them.
"""

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    connection = op.get_bind()
    if connection.dialect.name == "postgresql":
        from procrastinate.schema import SchemaManager

        connection.connection.driver_connection.execute(SchemaManager.get_schema())
