"""The solvers against CVXPY, closed forms and each other."""

import cvxpy as cp
import numpy as np
import pytest

from app.solver import admm, madmm
from app.solver.ccr import ccr
from app.solver.methods import PFSR
from app.solver.problem import Weights, objective
from tests.support.subspaces import best, faces

TIGHT = {"tolerance": 1e-4, "max_iterations": 5000}


def optimum(X, Y, weights):
    V = np.hstack([X, Y])
    Z = cp.Variable((V.shape[1], X.shape[1]))
    cost = (
        cp.normNuc(Z)
        + weights.lambda1 * cp.sum(cp.abs(Z))
        + weights.lambda2 * cp.sum(cp.abs(X - V @ Z))
        + weights.lambda3 / 2 * cp.sum_squares(Z)
    )
    return best(cost, cp.diag(Z[: X.shape[1]]) == 0)


@pytest.mark.parametrize(("d", "probes"), [(7, 3), (7, 0), (24, 1)], ids=["wide", "m=0", "tall"])
@pytest.mark.parametrize(
    "weights",
    [Weights(0.03, 1.2), Weights(0.5, 4), Weights(0.03, 2.5, 15), Weights(0.1, 8, 300)],
    ids=str,
)
def test_the_fast_solver_is_within_a_thousandth_of_cvxpy(d, probes, weights):
    X, Y, _, _ = faces(d=d, unlabeled=probes)
    solution = admm.solve(X, Y, weights, **TIGHT)
    assert solution.converged
    assert solution.coefficients.any()
    reached = objective(X, Y, weights, solution.coefficients)
    assert reached == pytest.approx(optimum(X, Y, weights), rel=1e-3)


@pytest.mark.parametrize("weights", [Weights(0.03, 1.2), Weights(0.03, 2.5, 15)], ids=str)
def test_algorithm_1_is_within_a_thousandth_of_cvxpy(weights):
    X, Y, _, _ = faces()
    solution = madmm.solve(X, Y, weights, **TIGHT)
    assert solution.converged
    reached = objective(X, Y, weights, solution.coefficients)
    assert reached == pytest.approx(optimum(X, Y, weights), rel=1e-3)


def test_lr_pfsr_drops_the_sparse_term():
    X, Y, _, _ = faces()
    Z = PFSR["lr-pfsrc"](X, Y, Weights(5, 1.2), **TIGHT).coefficients
    without = Weights(0, 1.2)
    assert objective(X, Y, without, Z) == pytest.approx(optimum(X, Y, without), rel=1e-3)


def test_s_pfsr_is_the_exact_fit_of_least_l1_norm():
    X, Y, _, _ = faces()
    V = np.hstack([X, Y])
    found = PFSR["s-pfsrc"](X, Y, Weights(9, 0, 9), **TIGHT).coefficients
    Z = cp.Variable(found.shape)
    least = best(cp.sum(cp.abs(Z)), V @ Z == X, cp.diag(Z[: X.shape[1]]) == 0)
    assert np.abs(found).sum() == pytest.approx(least, rel=1e-3)
    np.testing.assert_allclose(V @ found, X, atol=1e-3)


@pytest.mark.parametrize("d", [7, 24])
@pytest.mark.parametrize("ridge", [0, 0.3])
def test_pfsr_is_each_face_regressed_on_all_the_others(d, ridge):
    X, Y, _, _ = faces(d=d)
    V = np.hstack([X, Y])
    Z = PFSR["pfsrc"](X, Y, Weights(9, 9, ridge)).coefficients
    for i in range(X.shape[1]):
        others = np.delete(V, i, axis=1)
        k = others.shape[1]
        stacked = np.vstack([others, ridge**0.5 * np.eye(k)])
        expected = np.linalg.lstsq(stacked, np.r_[X[:, i], np.zeros(k)])[0]
        np.testing.assert_allclose(Z[:, i], np.insert(expected, i, 0), atol=1e-3)


@pytest.mark.parametrize("weights", [Weights(0.03, 0.8), Weights(0.03, 1.6, 100)], ids=str)
def test_both_solvers_give_the_same_identities_by_default(weights):
    X, Y, labels, truth = faces(d=24, subjects=6, labeled=4, unlabeled=4)
    for solve in (admm.solve, madmm.solve):
        rows = solve(X, Y, weights).coefficients[len(labels) :]
        np.testing.assert_array_equal(ccr(rows, labels, 6).argmax(axis=1), truth)
