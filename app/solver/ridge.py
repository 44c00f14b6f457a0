"""PFSR with the l2 constraint, in closed form."""

import numpy as np

from app.solver.problem import Callback, Matrix, Solution, Weights, pseudo_full_space

SMALLEST_RIDGE = 1e-8  # stands in for 0, whose limit is the solution of least norm


def solve(
    X: Matrix,
    Y: Matrix,
    weights: Weights,
    *,
    tolerance: float = 0.0,
    max_iterations: int = 0,
    callback: Callback | None = None,
) -> Solution:
    """Minimize ||X - VZ||_F^2 + lambda3 ||Z||_F^2 with Z_ii = 0. Nothing iterates."""
    V = pseudo_full_space(X, Y, np.float64)
    ridge = max(weights.lambda3, SMALLEST_RIDGE)
    Z: Matrix = V.T @ np.linalg.solve(V @ V.T + ridge * np.eye(len(V)), X)
    # Sherman-Morrison: taking a face out of its own dictionary only rescales its column.
    Z /= np.maximum(1 - Z.diagonal(), np.finfo(np.float64).eps)
    np.fill_diagonal(Z, 0)
    return Solution(Z, iterations=0, converged=True)
