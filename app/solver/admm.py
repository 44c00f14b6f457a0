"""The fast solver: two-block ADMM with an exact step for Z."""

import numpy as np

from app.solver.problem import Callback, Matrix, Solution, Step, Weights, pseudo_full_space

TOLERANCE = 1e-2
MAX_ITERATIONS = 300


def solve(
    X: Matrix,
    Y: Matrix,
    weights: Weights,
    *,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    callback: Callback | None = None,
) -> Solution:
    """Solve LR-S-PFSR for X (d, n) and Y (d, m)."""
    V = pseudo_full_space(X, Y, np.float32)
    d, n = X.shape
    X = V[:, :n]
    rho = 3 + weights.lambda3 / 4
    mu, total = 30.0, 2 * rho + weights.lambda3
    K = np.linalg.inv(V @ V.T + np.float32(total / mu) * np.eye(d, dtype=np.float32))
    a = np.zeros((V.shape[1], n), np.float32)
    A, j, J, e, E = a.copy(), a.copy(), a.copy(), np.zeros_like(X), np.zeros_like(X)
    ta, te = float(weights.lambda1 / rho), float(weights.lambda2 / mu)
    for iteration in range(1, max_iterations + 1):
        R = (2 * (A + J) - a - j) * np.float32(rho / total)
        B = X - 2 * E + e
        T = K @ (B - V @ R)
        Z = R + V.T @ T
        da, dj, de = Z - A, Z - J, X - B + np.float32(total / mu) * T - E
        a += 1.7 * da
        j += 1.7 * dj
        e += 1.7 * de
        A = a - np.clip(a, -ta, ta)
        np.fill_diagonal(A, 0)
        E = e - np.clip(e, -te, te)
        squares, Q = np.linalg.eigh(j.T @ j)
        keep = np.maximum(1 - 1 / (float(rho) * np.sqrt(np.maximum(squares, 1e-20))), 0)
        J = j @ ((Q * keep) @ Q.T)
        primal = float(np.linalg.norm(de) / max(float(np.linalg.norm(X)), 1e-9))
        dual = float(np.hypot(np.linalg.norm(da), np.linalg.norm(dj)) / (np.linalg.norm(Z) + 1e-3))
        if callback and callback(Step(iteration, iteration / max_iterations, primal, dual, A)):
            break
        if max(primal, dual) <= tolerance:
            return Solution(A, iteration, True)
    return Solution(A, iteration, False)
