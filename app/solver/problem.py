"""The problem that the solvers share, and what they return.

    minimize    ||Z||_* + lambda1 ||Z||_1 + lambda2 ||E||_1 + lambda3/2 ||Z||_F^2
    subject to  X = [X Y] Z + E,  Z_ii = 0

X (d, n) holds the enrolled faces and Y (d, m) the probes. lambda3 = 0 is the paper's Eq. 4.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.floating[Any]]

MAX_WEIGHT = 1e9  # beyond it, single precision overflows
SURE_OF_ZERO = 1e-3  # the residual below which Z = 0 is believed


@dataclass(frozen=True)
class Weights:
    """The weights of sparsity, of the error and of the ridge term."""

    lambda1: float
    lambda2: float
    lambda3: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value <= MAX_WEIGHT:
                raise ValueError(f"{name} must be from 0 to {MAX_WEIGHT:g}, not {value}")
            # A NumPy scalar would drag the solver's arrays up to double precision.
            object.__setattr__(self, name, float(value))


@dataclass(frozen=True)
class Step:
    """The state after one iteration. Both residuals are relative, and fall towards 0."""

    iteration: int
    progress: float  # 0..1, never falling
    primal_residual: float  # how far the constraints are from holding
    dual_residual: float  # how far the last iteration moved
    coefficients: Matrix  # (n + m, n); the solver may reuse the array, so copy it to keep it


Callback = Callable[[Step], bool | None]
"""Called after each iteration. True stops the solver; an exception reaches its caller."""


@dataclass(frozen=True)
class Solution:
    coefficients: Matrix  # Z, (n + m, n): the rows from n on belong to the probes
    iterations: int
    converged: bool


class Solver(Protocol):
    def __call__(
        self,
        X: Matrix,
        Y: Matrix,
        weights: Weights,
        *,
        tolerance: float = ...,
        max_iterations: int = ...,
        callback: Callback | None = None,
    ) -> Solution: ...


class Monitor:
    """Counts a solver's iterations, reports them and says when to stop.

    A rough iterate can look like what is left of Z = 0 when it is not. While it does, the
    tolerance is tightened; if it still does at the end, `vanished` is set.
    """

    def __init__(self, tolerance: float, max_iterations: int, callback: Callback | None) -> None:
        if not tolerance >= 0 or max_iterations < 1:
            raise ValueError("tolerance must be 0 or more, and max_iterations 1 or more")
        self._tolerance, self._max_iterations, self._callback = tolerance, max_iterations, callback
        self._progress = 0.0
        self.iterations = 0
        self.converged = False
        self.vanished = False

    def finished(
        self, primal: float, dual: float, coefficients: Matrix, is_leftover: Callable[[], bool]
    ) -> bool:
        self.iterations += 1
        residual = max(primal, dual)
        self.converged = self._tolerance > 0 and residual <= self._tolerance
        if self.converged and is_leftover():
            self.converged = self.vanished = residual <= SURE_OF_ZERO
        # Residuals fall about as 1 / iterations^2, so this grows about evenly.
        nearness = math.sqrt(self._tolerance / residual) if residual > self._tolerance else 0.0
        done = 1.0 if self.converged else max(nearness, self.iterations / self._max_iterations)
        self._progress = max(self._progress, done)
        step = Step(self.iterations, self._progress, primal, dual, coefficients)
        stopped = self._callback is not None and bool(self._callback(step))
        return stopped or self.converged or self.iterations >= self._max_iterations


def pseudo_full_space(X: Matrix, Y: Matrix, dtype: type[np.floating[Any]]) -> Matrix:
    """Check X (d, n) and Y (d, m), and join them as V (d, n + m)."""
    if X.ndim != 2 or Y.ndim != 2 or len(X) != len(Y) or X.size == 0:
        raise ValueError(
            f"X must be (d, n) and Y (d, m), with d and n at least 1, not {X.shape} and {Y.shape}"
        )
    V: Matrix = np.concatenate([X, Y], axis=1, dtype=dtype)
    if not np.isfinite(V).all():
        raise ValueError("X and Y must hold finite numbers only")
    return V


def objective(X: Matrix, Y: Matrix, weights: Weights, Z: Matrix) -> float:
    """The value at Z (n + m, n), with E = X - VZ so that the constraint holds exactly."""
    V, Z = pseudo_full_space(X, Y, np.float64), Z.astype(np.float64)
    return float(
        np.linalg.norm(Z, "nuc")
        + weights.lambda1 * np.abs(Z).sum()
        + weights.lambda2 * np.abs(X - V @ Z).sum()
        + weights.lambda3 / 2 * np.square(Z).sum()
    )
