"""From a probe's row of coefficients to a score for each subject."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from app.solver.problem import Matrix

Labels = NDArray[np.integer[Any]]
Signs = Literal["magnitude", "positive"]


def ccr(rows: Matrix, labels: Labels, subjects: int, *, signs: Signs = "magnitude") -> Matrix:
    """Category contribution rates (Eq. 13), (m, subjects), for rows (m, n) and labels (n,).

    Each is a subject's share of the row, divided by that subject's number of faces.
    A row with nothing to share gives zeros.
    """
    faces = np.bincount(labels, minlength=subjects)
    rates: Matrix = _shares(rows, labels, subjects, signs) / np.maximum(faces, 1)
    return rates


def cci(rows: Matrix, labels: Labels, subjects: int, *, signs: Signs = "magnitude") -> Matrix:
    """Category concentration indices, (m,): the largest share that one subject has of each row."""
    largest: Matrix = _shares(rows, labels, subjects, signs).max(axis=1, initial=0)
    return largest


def _shares(rows: Matrix, labels: Labels, subjects: int, signs: Signs) -> Matrix:
    parts = np.abs(rows) if signs == "magnitude" else np.maximum(rows, 0)
    order = np.argsort(labels, kind="stable")
    present, starts = np.unique(labels[order], return_index=True)
    sums = np.zeros((len(rows), subjects))
    sums[:, present] = np.add.reduceat(parts[:, order], starts, axis=1, dtype=np.float64)
    totals = sums.sum(axis=1, keepdims=True)
    np.divide(sums, totals, out=sums, where=totals > 0)
    return sums
