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


def is_leftover(
    Z: Matrix, VZ: Matrix, X: Matrix, weights: Weights, *, low_rank: bool = True
) -> bool:
    """Whether no multiple of Z, however small, costs less than 0 does."""
    gain = weights.lambda2 * float(np.where(X == 0, -np.abs(VZ), np.sign(X) * VZ).sum())
    gain -= weights.lambda1 * float(np.abs(Z).sum())
    if not low_rank or gain <= 0:
        return gain <= 0
    # The lengths of the columns bound the nuclear norm, which mostly spares the SVD.
    bound = np.sqrt(np.einsum("ij,ij->j", Z, Z)).sum()
    return bool(gain <= bound and gain <= np.linalg.norm(Z, "nuc"))
