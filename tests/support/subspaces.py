"""Small problems for the solvers' tests, and CVXPY as their judge."""

import cvxpy as cp
import numpy as np


def faces(*, d=7, subjects=3, labeled=3, unlabeled=3, seed=0):
    """X, Y and their labels: unit columns, each subject's near a plane of its own."""
    rng = np.random.default_rng(seed)
    planes = rng.normal(size=(subjects, d, 2))

    def draw(count):
        labels = np.repeat(np.arange(subjects), count)
        mixes = rng.normal([1, 0], 0.4, size=(len(labels), 2))
        columns = np.einsum("kdp,kp->dk", planes[labels], mixes)
        columns += 0.15 * rng.normal(size=columns.shape)
        return columns / np.linalg.norm(columns, axis=0), labels

    (X, labels), (Y, truth) = draw(labeled), draw(unlabeled)
    return X, Y, labels, truth


def best(cost, *constraints):
    problem = cp.Problem(cp.Minimize(cost), list(constraints))
    problem.solve(solver=cp.SCS, eps=1e-6)
    assert problem.status == cp.OPTIMAL
    return problem.value
