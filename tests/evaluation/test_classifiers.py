import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from app.evaluation.classifiers import CLASSIFIERS, FORWARD, winners
from app.evaluation.plan import METHODS
from app.solver.problem import Weights
from tests.support.subspaces import best, faces


@pytest.mark.parametrize("unlabeled", [1, 4])
@pytest.mark.parametrize("method", FORWARD)
def test_the_src_family_is_within_a_thousandth_of_cvxpy(method, unlabeled):
    X, Y, _, _ = faces(unlabeled=unlabeled)
    found = FORWARD[method].coefficients(X, Y, Weights(0.1, 2), tolerance=1e-4)

    dictionary = np.hstack([Y, X]) if method.endswith("+test") else X
    Z = cp.Variable((dictionary.shape[1], Y.shape[1]))
    sparse, error = cp.sum(cp.abs(Z)), cp.sum(cp.abs(Y - dictionary @ Z))
    cost = (cp.normNuc(Z) + 0.1 * sparse if method.startswith("lr") else sparse) + 2 * error
    constraints = [cp.diag(Z[: Y.shape[1]]) == 0] if method.endswith("+test") else []
    least = best(cost, *constraints)

    Z.value = found
    assert all(constraint.value() for constraint in constraints)
    assert cost.value == pytest.approx(least, rel=1e-3)


def test_src_scores_a_subject_by_the_error_of_its_faces_alone():
    # With orthonormal faces the coefficients are the probe itself.
    probe = np.array([[0.6], [0.0], [0.8]])
    scores = CLASSIFIERS["src"](np.eye(3), np.array([0, 0, 1]), probe, Weights(0, 10))
    assert_allclose(scores, [[-0.8, -0.6]], atol=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_identifies_distinct_subjects(method):
    X, Y, labels, truth = faces(d=12, subjects=4, labeled=6, unlabeled=2)
    scores = CLASSIFIERS[method](X, labels, Y, Weights(0.03, 1.5, 0.3))
    # S-PFSRC has no error term, so it spends coefficients on the noise. Chance is 0.25.
    assert np.mean(winners(scores) == truth) >= (0.6 if method == "s-pfsrc" else 1)


@pytest.mark.parametrize("method", ["src", "lrsrc+test", "lr-s-pfsrc"])
def test_a_zero_solution_is_not_a_vote_for_the_first_subject(method):
    X, Y, labels, _ = faces()
    assert set(winners(CLASSIFIERS[method](X, labels, Y, Weights(10, 0.09)))) == {-1}
