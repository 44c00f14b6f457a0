"""The paper's eight methods behind one interface: a score for each probe and subject.

The SRC family rebuilds each probe from the enrolled faces, and scores a subject by how well its
faces alone do that. The PFSR family rebuilds each enrolled face, and scores by CCR.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from app.solver import admm
from app.solver.ccr import Labels, ccr
from app.solver.methods import PFSR
from app.solver.problem import Matrix, Monitor, Solver, Weights, pseudo_full_space

Classifier = Callable[[Matrix, Labels, Matrix, Weights], Matrix]
"""X (d, n), its labels (n,) in 0..c-1, Y (d, m) and weights -> scores (m, c); the largest wins."""

TOLERANCE = 1e-2  # tighter than the service's, so that methods are compared and not solvers


@dataclass(frozen=True)
class Forward:
    """Minimizes ||Z||_* + lambda1 ||Z||_1 + lambda2 ||Y - DZ||_1 for a dictionary D.

    SRC has no nuclear norm, and its lambda1 is 1. D is X, or [Y X] for the "+test" methods,
    in which no probe may use itself.
    """

    low_rank: bool
    with_probes: bool

    def coefficients(
        self, X: Matrix, Y: Matrix, weights: Weights, *, tolerance: float = TOLERANCE
    ) -> Matrix:
        """Z, with a column for each probe. Its last n rows belong to the enrolled faces."""
        return admm.represent(
            pseudo_full_space(Y, X, np.float32) if self.with_probes else X,
            Y,
            weights if self.low_rank else replace(weights, lambda1=1.0),
            Monitor(tolerance, 10 * admm.MAX_ITERATIONS, None),
            low_rank=self.low_rank,
            zero_diagonal=self.with_probes,
        ).coefficients

    def __call__(self, X: Matrix, labels: Labels, Y: Matrix, weights: Weights) -> Matrix:
        Z = self.coefficients(X, Y, weights)[-len(labels) :]
        errors = [
            np.linalg.norm(Y - X[:, labels == subject] @ Z[labels == subject], axis=0)
            for subject in range(labels.max() + 1)
        ]
        return -np.stack(errors, axis=1)


@dataclass(frozen=True)
class Inverse:
    solve: Solver

    def __call__(self, X: Matrix, labels: Labels, Y: Matrix, weights: Weights) -> Matrix:
        Z = self.solve(X, Y, weights, tolerance=TOLERANCE).coefficients
        return ccr(Z[len(labels) :], labels, int(labels.max()) + 1)


FORWARD: Mapping[str, Forward] = {
    "src": Forward(low_rank=False, with_probes=False),
    "src+test": Forward(low_rank=False, with_probes=True),
    "lrsrc": Forward(low_rank=True, with_probes=False),
    "lrsrc+test": Forward(low_rank=True, with_probes=True),
}
CLASSIFIERS: Mapping[str, Classifier] = {
    **FORWARD,
    **{name: Inverse(solve) for name, solve in PFSR.items()},
}


def winners(scores: Matrix) -> Labels:
    """The best subject for each row of scores (m, c), or -1 where all are equal."""
    return np.where(np.ptp(scores, axis=1) > 0, scores.argmax(axis=1), -1)
