"""Telling when the weights make Z = 0 the optimum.

An iterative solver only approaches 0, and CCR, being a ratio, would turn the leftovers into names.
"""

import numpy as np

from app.solver.problem import Matrix, Weights


def is_optimal(
    V: Matrix, X: Matrix, weights: Weights, *, low_rank: bool = True, zero_diagonal: bool = True
) -> bool:
    """A sufficient test: at Z = 0, the error pulls less than the two norms can hold back."""
    for columns in (1, X.shape[1]):  # the first column alone nearly always says no
        pull = weights.lambda2 * (V.T @ np.sign(X[:, :columns])).astype(np.float64)
        if zero_diagonal:
            np.fill_diagonal(pull[:columns], 0)
        pull -= pull.clip(-weights.lambda1, weights.lambda1)
        if np.linalg.norm(pull, 2) > (1 if low_rank else 0):
            return False
    return True


def is_as_good_as(
    Z: Matrix, V: Matrix, X: Matrix, weights: Weights, *, low_rank: bool = True
) -> bool:
    """Whether Z costs no less than 0 does."""
    Z = Z.astype(np.float64)
    cost = weights.lambda1 * np.abs(Z).sum() + weights.lambda3 / 2 * np.square(Z).sum()
    if low_rank:
        cost += np.linalg.norm(Z, "nuc")
    return bool(cost >= weights.lambda2 * (np.abs(X) - np.abs(X - V @ Z)).sum())
