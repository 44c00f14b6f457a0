"""The paper's four pseudo-full-space methods, by name. Each reads only its own weights."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.solver import admm, ridge
from app.solver.problem import (
    Callback,
    Matrix,
    Monitor,
    Solution,
    Solver,
    Weights,
    pseudo_full_space,
)

# An error this dear is zero wherever X = VZ can hold, and leaves an answer where it cannot.
_NO_ERROR = Weights(lambda1=1.0, lambda2=1000.0)


def sparse(
    X: Matrix,
    Y: Matrix,
    weights: Weights,
    *,
    tolerance: float = admm.TOLERANCE,
    max_iterations: int = admm.MAX_ITERATIONS,
    callback: Callback | None = None,
) -> Solution:
    """S-PFSR (Eq. 5): the Z of least l1 norm with X = VZ. It has no weights."""
    V = pseudo_full_space(X, Y, np.float32)
    monitor = Monitor(tolerance, max_iterations, callback)
    return admm.represent(V, X, _NO_ERROR, monitor, low_rank=False)


def low_rank(
    X: Matrix,
    Y: Matrix,
    weights: Weights,
    *,
    tolerance: float = admm.TOLERANCE,
    max_iterations: int = admm.MAX_ITERATIONS,
    callback: Callback | None = None,
) -> Solution:
    """LR-PFSR (Eq. 6): lambda2 weighs the error, and lambda3 the optional ridge term."""
    V = pseudo_full_space(X, Y, np.float32)
    monitor = Monitor(tolerance, max_iterations, callback)
    return admm.represent(V, X, replace(weights, lambda1=0.0), monitor)


PFSR: Mapping[str, Solver] = {
    "pfsrc": ridge.solve,
    "s-pfsrc": sparse,
    "lr-pfsrc": low_rank,
    "lr-s-pfsrc": admm.solve,
}
