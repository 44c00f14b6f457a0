"""The fast solver: two-block ADMM in single precision, started from a ridge solution."""

import numpy as np

from app.solver import zero
from app.solver.linalg import product
from app.solver.problem import Callback, Matrix, Monitor, Solution, Weights, pseudo_full_space
from app.solver.splitting import Splitting

TOLERANCE = 3e-2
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
    """Solve LR-S-PFSR for enrolled faces X (d, n) and probes Y (d, m)."""
    V = pseudo_full_space(X, Y, np.float32)
    return represent(V, X, weights, Monitor(tolerance, max_iterations, callback))


def represent(
    V: Matrix,
    X: Matrix,
    weights: Weights,
    monitor: Monitor,
    *,
    low_rank: bool = True,
    zero_diagonal: bool = True,
) -> Solution:
    """Rebuild X (d, n) from any dictionary V (d, k), with or without the nuclear norm.

    `zero_diagonal` is for a V that begins with X: no column may then use itself.
    """
    V, X = np.ascontiguousarray(V, np.float32), np.ascontiguousarray(X, np.float32)
    if zero.is_optimal(V, X, weights, low_rank=low_rank, zero_diagonal=zero_diagonal):
        return Solution(np.zeros((V.shape[1], X.shape[1]), np.float32), 0, converged=True)

    iterates = Splitting(V, X, weights, low_rank=low_rank, zero_diagonal=zero_diagonal)
    Z = iterates.A.value  # updated in place

    def is_leftover() -> bool:
        return zero.is_leftover(Z, product(V, Z), X, weights, low_rank=low_rank)

    next_rebalance = 1
    while not monitor.finished(*iterates.advance(), Z, is_leftover):
        iterates.shrink_rank()
        # Ever more rarely, since ADMM converges only once its penalties stand still.
        if monitor.iterations == next_rebalance:
            iterates.rebalance()
            next_rebalance = 2 * next_rebalance + 2

    if monitor.vanished:
        Z.fill(0)
    return Solution(Z, monitor.iterations, monitor.converged)
