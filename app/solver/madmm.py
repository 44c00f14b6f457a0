"""The paper's Algorithm 1 (M-ADMM), with its misprints corrected: see docs/method.md."""

import numpy as np

from app.solver import zero
from app.solver.problem import Callback, Matrix, Monitor, Solution, Weights, pseudo_full_space

TOLERANCE = 2e-2
MAX_ITERATIONS = 500
MU1, MU2 = 0.6, 0.05  # the penalties of section 5.2


def solve(
    X: Matrix,
    Y: Matrix,
    weights: Weights,
    *,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    callback: Callback | None = None,
) -> Solution:
    """Solve LR-S-PFSR for X (d, n) and Y (d, m), in float64 with a full SVD at each step."""
    monitor = Monitor(tolerance, max_iterations, callback)
    V = pseudo_full_space(X, Y, np.float64)
    Z, A, T2 = (np.zeros_like(V, shape=(V.shape[1], X.shape[1])) for _ in range(3))
    E, T1, VZ = (np.zeros_like(V, shape=X.shape) for _ in range(3))
    if zero.is_optimal(V, X, weights):
        return Solution(Z, iterations=0, converged=True)
    # The ridge term shrinks Z, and the multipliers would grow too slowly to keep up with it.
    mu1, mu2 = MU1 * (1 + weights.lambda3), MU2 * (1 + weights.lambda3)
    mu1 /= float(np.square(X).sum(axis=0).max())  # 1 for the paper's unit columns
    eta = mu1 * np.linalg.norm(V, 2) ** 2 + mu2 + weights.lambda3  # printed squared

    def is_leftover() -> bool:
        return zero.is_leftover(A, V @ A, X, weights)

    while True:
        previous = Z
        # Step 6: a gradient step on the smooth terms, then the singular value threshold.
        B = V.T @ (mu1 * (VZ + E - X) - T1) + mu2 * (Z - A) - T2 + weights.lambda3 * Z
        U, sigma, Wt = np.linalg.svd(Z - B / eta, full_matrices=False)
        Z = (U * _shrink(sigma, 1 / eta)) @ Wt
        VZ = V @ Z
        # Step 7, printed with lambda2. Zeroing the diagonal is an exact step here, not in step 6.
        A = _shrink(Z - T2 / mu2, weights.lambda1 / mu2)
        np.fill_diagonal(A, 0)
        # Steps 8 and 9.
        E = _shrink(X - VZ + T1 / mu1, weights.lambda2 / mu1)
        T1 -= mu1 * (VZ + E - X)
        T2 -= mu2 * (Z - A)

        primal = max(_relative(VZ + E - X, X), _relative(Z - A, Z))
        dual = _relative(eta * (Z - previous), T2)
        answer = Z.copy()
        np.fill_diagonal(answer, 0)
        if monitor.finished(primal, dual, answer, is_leftover):
            break

    if monitor.converged:
        answer[A == 0] = 0  # Z only approaches the zeros that its sparse copy has
    if monitor.vanished:
        answer.fill(0)
    return Solution(answer, monitor.iterations, monitor.converged)


def _shrink(values: Matrix, threshold: float) -> Matrix:
    shrunk: Matrix = values - values.clip(-threshold, threshold)
    return shrunk


def _relative(gap: Matrix, size: Matrix) -> float:
    return float(np.linalg.norm(gap) / (np.linalg.norm(size) + 1e-6))
