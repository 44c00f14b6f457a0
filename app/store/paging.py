"""Ways to keep a query within bounds."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, TypeVar

import sqlalchemy as sa

from app.store.tables import Record

T = TypeVar("T")


def page(
    connection: sa.Connection, query: sa.Select[*tuple[Any, ...]], *, offset: int, limit: int
) -> tuple[Sequence[Record], int]:
    """One page of rows, and how many there are in all."""
    count = query.with_only_columns(sa.func.count(), maintain_column_froms=True).order_by(None)
    total = connection.execute(count).scalar_one()
    return connection.execute(query.offset(offset).limit(limit)).all(), total


def chunks(values: Collection[T], size: int = 5000) -> Iterator[list[T]]:
    """Both databases cap the number of parameters in one statement."""
    listed = list(values)
    for start in range(0, len(listed), size):
        yield listed[start : start + size]
