"""Runs on the connection, and inside the transaction, that `app.store.migrate` hands over."""

from alembic import context

from app.store.tables import schema

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=schema,
    transactional_ddl=True,
)
context.run_migrations()
