"""The paper's Algorithm 1 (M-ADMM), with its misprints corrected: see docs/method.md."""

import numpy as np

from app.solver.problem import Callback, Matrix, Solution, Step, Weights, pseudo_full_space

TOLERANCE = 1e-3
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
    V = pseudo_full_space(X, Y, np.float64)
    eta = MU1 * np.linalg.norm(V, 2) ** 2 + MU2 + weights.lambda3
    Z, A, T2 = np.zeros((3, V.shape[1], X.shape[1]))
    E, T1, VZ = np.zeros((3, *X.shape))
    for iteration in range(1, max_iterations + 1):
        previous = Z
        B = V.T @ (MU1 * (VZ + E - X) - T1) + MU2 * (Z - A) - T2 + weights.lambda3 * Z
        U, s, Wt = np.linalg.svd(Z - B / eta, full_matrices=False)
        Z = (U * np.maximum(s - 1 / eta, 0)) @ Wt
        VZ = V @ Z
        A = Z - T2 / MU2
        A -= np.clip(A, -weights.lambda1 / MU2, weights.lambda1 / MU2)
        np.fill_diagonal(A, 0)
        E = X - VZ + T1 / MU1
        E -= np.clip(E, -weights.lambda2 / MU1, weights.lambda2 / MU1)
        T1 -= MU1 * (VZ + E - X)
        T2 -= MU2 * (Z - A)
        size = float(np.linalg.norm(X)) + 1e-12
        primal = float(np.hypot(np.linalg.norm(VZ + E - X), np.linalg.norm(Z - A))) / size
        dual = float(np.linalg.norm(Z - previous)) / size
        if callback and callback(Step(iteration, iteration / max_iterations, primal, dual, A)):
            break
        if max(primal, dual) <= tolerance:
            return Solution(A, iteration, True)
    return Solution(A, iteration, False)
