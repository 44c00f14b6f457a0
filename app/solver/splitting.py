"""One ADMM iteration, and the choice of its start and its penalties.

Z is copied once for each term that is not smooth: A for the l1 norm, J for the nuclear norm,
and F = VZ for the error. An iteration fits Z to the copies, then shrinks each copy.
The constants were tuned for few iterations on real faces; the optimum does not depend on them.
"""

import math

import numpy as np

from app.solver.least_squares import LeastSquares
from app.solver.linalg import add, norm, shrink_singular_values
from app.solver.problem import Matrix, Weights

RELAXATION = 1.5
MIN_DAMPING = 1 / 300  # keeps the Z step well enough conditioned for single precision
NEGLIGIBLE = 1e-3  # sizes are measured against no less than this share of the start's


class Copy:
    """A copy, held as `value` and `state` = value + multiplier / penalty."""

    def __init__(self, value: Matrix, scaled_multiplier: Matrix, penalty: float) -> None:
        self.value = value.copy()
        self.state = value + scaled_multiplier
        self.penalty = penalty

    def multiplier_norm(self) -> float:
        return self.penalty * norm(self.state - self.value)

    def set_penalty(self, penalty: float) -> None:
        self.state -= self.value
        self.state *= self.penalty / penalty
        self.state += self.value
        self.penalty = penalty

    def add_target(self, total: Matrix, weight: float) -> None:
        """Add what this copy pulls Z towards: its value less its scaled multiplier."""
        add(total, 2 * weight, self.value)
        add(total, -weight, self.state)

    def follow(self, original: Matrix) -> float:
        """Move the state towards `original`, and return the gap. Spoils `value` until shrunk."""
        self.value -= original
        add(self.state, -RELAXATION, self.value)
        return norm(self.value)


class Splitting:
    """The iterates for rebuilding X (d, n) from V (d, k)."""

    def __init__(
        self, V: Matrix, X: Matrix, weights: Weights, *, low_rank: bool, zero_diagonal: bool
    ) -> None:
        (d, k), n = V.shape, X.shape[1]
        # Eigenface rows differ widely in size. Evening them out is a penalty for each row.
        rows = np.linalg.norm(V, axis=1, keepdims=True)
        typical = norm(rows) / math.sqrt(d)
        scale = np.maximum(rows, 0.01 * typical) ** 0.6 * typical**0.4
        self._X, self._error_weights = X / scale, weights.lambda2 * scale
        self._weights = weights

        shrinkage = low_rank + weights.lambda1 * math.sqrt(d) + weights.lambda3
        fit = weights.lambda2 * math.sqrt(d) * norm(X) / math.sqrt(n)
        damping = max(shrinkage / (3 * fit) * math.sqrt(n / k), MIN_DAMPING)
        self._step = LeastSquares(V / scale, n, zero_diagonal=zero_diagonal, damping=damping)
        self._start(k, damping, low_rank)

    def _start(self, k: int, damping: float, low_rank: bool) -> None:
        """Begin at a ridge solution, with the multipliers that would roughly hold it there."""
        X, weights = self._X, self._weights
        d, n = X.shape
        self.Z, VZ = self._step.solve(np.zeros((k, n), np.float32), X.copy())
        self._spare = np.empty_like(self.Z)
        self._start_size = max(norm(self.Z), NEGLIGIBLE * norm(X) / (1 + damping))
        sparse = 0.8 * weights.lambda1 * math.sqrt(k * n) / self._start_size
        nuclear = low_rank * math.sqrt(min(d, k, n)) / self._start_size
        rho_a, rho_j, rho_f = self._penalties(sparse, nuclear, 0.0, low_rank)

        bound = weights.lambda1 / rho_a
        self.A = Copy(self.Z, (self.Z * (2 * sparse / rho_a)).clip(-bound, bound), rho_a)
        self.J = Copy(self.Z, self.Z * (nuclear / rho_j), rho_j) if low_rank else None
        pull = (VZ - X) * (1.3 * (sparse + nuclear + weights.lambda3) / damping / rho_f)
        bounds = self._error_weights / rho_f
        self.F = Copy(np.where(abs(pull) >= bounds, VZ, X), pull.clip(-bounds, bounds), rho_f)
        self._step.set_damping(self._total_penalty() / rho_f)
        self._shrink_entries()

    def advance(self) -> tuple[float, float]:
        """Update Z, A and F. Returns the relative gap to the copies, and Z's relative change."""
        R, B, total = self._spare, np.zeros_like(self._X), self._total_penalty()
        R.fill(0)
        copies = [self.A, self.J] if self.J else [self.A]
        for copy in copies:
            copy.add_target(R, copy.penalty / total)
        self.F.add_target(B, 1.0)
        self._spare = self.Z
        self.Z, VZ = self._step.solve(R, B)
        self._spare -= self.Z

        size = self._size()
        gap = max(copy.follow(self.Z) for copy in copies) / size
        gap = max(gap, self.F.follow(VZ) / max(norm(VZ), size))
        self._shrink_entries()
        return gap, norm(self._spare) / size

    def shrink_rank(self) -> None:
        """Update J. It is the costly part, and only another iteration needs it."""
        if self.J:
            shrink_singular_values(self.J.state, 1 / self.J.penalty, out=self.J.value)

    def rebalance(self) -> None:
        """Set each penalty from the present sizes of its multiplier and its variable."""
        size = self._size()
        rho_a, rho_j, rho_f = self._penalties(
            self.A.multiplier_norm() / size,
            self.J.multiplier_norm() / size if self.J else 0.0,
            self.F.multiplier_norm() / max(norm(self._X - self.F.value), NEGLIGIBLE * size),
            self.J is not None,
        )
        self.A.set_penalty(rho_a)
        self.F.set_penalty(rho_f)
        if self.J:
            self.J.set_penalty(rho_j)
        self._step.set_damping(self._total_penalty() / rho_f)

    def _penalties(
        self, sparse: float, nuclear: float, error: float, low_rank: bool
    ) -> tuple[float, float, float]:
        """For A, J and F, given each term's multiplier over its variable."""
        ridge = self._weights.lambda3
        least = NEGLIGIBLE * (low_rank + self._weights.lambda1) / self._start_size
        rho_a = max(1.4 * sparse + 0.65 * nuclear + 0.2 * ridge, least)
        rho_j = max(nuclear + 0.016 * ridge, least) if low_rank else 0.0
        total = rho_a + rho_j + ridge
        return rho_a, rho_j, min(0.4 * total + error, total / MIN_DAMPING)

    def _shrink_entries(self) -> None:
        A, F = self.A, self.F
        bound = self._weights.lambda1 / A.penalty
        A.state.clip(-bound, bound, out=A.value)
        np.subtract(A.state, A.value, out=A.value)
        bounds = self._error_weights / F.penalty
        np.subtract(self._X, F.state, out=F.value)
        np.minimum(F.value, bounds, out=F.value)
        np.maximum(F.value, -bounds, out=F.value)
        F.value += F.state

    def _total_penalty(self) -> float:
        return self.A.penalty + (self.J.penalty if self.J else 0.0) + self._weights.lambda3

    def _size(self) -> float:
        return max(norm(self.Z), NEGLIGIBLE * self._start_size)
