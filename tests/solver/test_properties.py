"""What holds for any input, however degenerate."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from app.solver import admm, madmm
from app.solver.ccr import ccr
from app.solver.methods import PFSR
from app.solver.problem import MAX_WEIGHT, Monitor, Weights, objective
from tests.support.subspaces import faces

SOLVERS = {**PFSR, "m-admm": madmm.solve}
BOTH = pytest.mark.parametrize("solve", [admm.solve, madmm.solve], ids=["fast", "m-admm"])
USUAL = Weights(0.03, 1.2)

seeds = st.integers(0, 2**32 - 1)
any_weight = st.sampled_from([0, 1e-30, 1e-6, 0.03, 1, 300, MAX_WEIGHT]) | st.floats(0, 10)


@st.composite
def awkward_problems(draw):
    """Down to one face, one dimension and no probe; with repeated and zero columns, zero rows."""
    d, n, m = draw(st.integers(1, 9)), draw(st.integers(1, 6)), draw(st.integers(0, 6))
    pool = np.random.default_rng(draw(seeds)).normal(size=(d, 8))
    pool /= np.linalg.norm(pool, axis=0)
    pool[:, 7] = 0
    pool[draw(st.integers(1, 12)) :] = 0
    V = pool[:, draw(st.lists(st.integers(0, 7), min_size=n + m, max_size=n + m))]
    return V[:, :n], V[:, n:]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SOLVERS)
@settings(max_examples=150)
@given(problem=awkward_problems(), weights=st.builds(Weights, any_weight, any_weight, any_weight))
def test_coefficients_are_finite_with_a_zero_diagonal(name, problem, weights):
    X, Y = problem
    before = np.hstack(problem)
    Z = SOLVERS[name](X, Y, weights, max_iterations=40).coefficients
    assert Z.shape == (before.shape[1], X.shape[1])
    assert np.isfinite(Z).all()
    assert not Z.diagonal().any()
    assert_array_equal(np.hstack([X, Y]), before)


@pytest.mark.parametrize("name", PFSR)
@settings(max_examples=20)
@given(seed=seeds, ridge=st.sampled_from([0.1, 15]))
def test_the_order_of_probes_faces_and_subjects_does_not_matter(name, seed, ridge):
    X, Y, labels, _ = faces(seed=seed)
    rng = np.random.default_rng(seed)
    enrolled, probes, names = rng.permutation(9), rng.permutation(9), rng.permutation(3)

    def rates(X, Y, labels):
        solution = PFSR[name](X, Y, Weights(0.03, 2, ridge), tolerance=0, max_iterations=20)
        return ccr(solution.coefficients[9:], labels, 3)

    shuffled = rates(X[:, enrolled], Y[:, probes], names[labels[enrolled]])
    assert_allclose(shuffled[:, names], rates(X, Y, labels)[probes], atol=2e-3)


@pytest.mark.parametrize("ridge", [0, 1, 15, 100, 500])
@pytest.mark.parametrize(("lambda1", "lambda2"), [(0, 1), (0.03, 0.7), (0.03, 2), (0.3, 2)])
def test_few_iterations_come_close_whatever_the_weights(lambda1, lambda2, ridge):
    X, Y, _, _ = faces(d=30, subjects=10, labeled=4, unlabeled=6)
    weights = Weights(lambda1, lambda2, ridge)
    quick, thorough = admm.solve(X, Y, weights), admm.solve(X, Y, weights, tolerance=1e-4)
    assert quick.converged
    assert quick.iterations <= 20
    least = objective(X, Y, weights, thorough.coefficients)
    assert objective(X, Y, weights, quick.coefficients) < (1.02 if ridge >= 15 else 1.1) * least


def test_the_sparse_and_low_rank_terms_both_shape_the_solution():
    X, Y, _, _ = faces(d=30, subjects=5, labeled=6, unlabeled=6)
    weights = Weights(0.03, 4 / 30**0.5)
    both = admm.solve(X, Y, weights, tolerance=1e-4).coefficients
    not_sparse = PFSR["lr-pfsrc"](X, Y, weights, tolerance=1e-4).coefficients
    monitor = Monitor(1e-4, 2000, None)
    not_low_rank = admm.represent(np.hstack([X, Y]), X, weights, monitor, low_rank=False)
    assert np.mean(both == 0) > 5 * np.mean(not_sparse == 0)
    assert np.linalg.matrix_rank(both, rtol=1e-3) < 30
    assert np.linalg.matrix_rank(not_low_rank.coefficients, rtol=1e-3) == 30


@BOTH
@pytest.mark.parametrize(
    "weights",
    [Weights(10, 0.09), Weights(0, 0.05), Weights(0.03, 0), Weights(0.1, 0.1, 15)],
    ids=["printed", "nuclear-norm-wins", "free-error", "ridge"],
)
def test_an_optimum_of_zero_comes_out_as_exactly_zero(solve, weights):
    X, Y, _, _ = faces()
    solution = solve(X, Y, weights)
    assert solution.converged
    assert not solution.coefficients.any()


def test_zero_is_exact_on_both_sides_of_where_it_stops_being_the_optimum():
    X, Y, _, _ = faces()
    kinds = set()
    for lambda2 in np.linspace(0.05, 0.4, 60):
        weights = Weights(0.1, lambda2)
        solution = admm.solve(X, Y, weights, tolerance=1e-3, max_iterations=2000)
        Z = solution.coefficients
        kinds.add((bool(Z.any()), solution.iterations > 0))
        assert not Z.any() or objective(X, Y, weights, Z) < objective(X, Y, weights, 0 * Z)
    assert kinds == {(False, False), (False, True), (True, True)}


def nearly_orthogonal(seed):
    """Long, almost independent faces and short probes, as the service poses them."""
    faces_, probes, _, _ = faces(d=40, subjects=24, labeled=2, unlabeled=3, seed=seed)
    squares, turn = np.linalg.eigh(0.97 * np.eye(48) + 0.03 * faces_.T @ faces_)
    Y = faces_.T @ probes
    return 126 * (turn * squares**0.5) @ turn.T, 6.3 * Y / np.linalg.norm(Y, axis=0)


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_answer_is_not_mistaken_for_zero(seed):
    solution = admm.solve(*nearly_orthogonal(seed), Weights(0, 1.6, 30), tolerance=0.2)
    assert solution.converged
    assert solution.coefficients.any()


def test_algorithm_1_copes_with_columns_that_are_not_of_unit_length():
    X, Y = nearly_orthogonal(0)
    weights = Weights(0.3, 3, 30)
    expected = admm.solve(X, Y, weights, tolerance=1e-3).coefficients[48:]
    rows = madmm.solve(X, Y, weights).coefficients[48:]
    assert np.linalg.norm(rows - expected) < 0.05 * np.linalg.norm(expected)


@BOTH
def test_the_iteration_cap_is_not_called_convergence(solve):
    X, Y, _, _ = faces()
    solution = solve(X, Y, USUAL, tolerance=1e-6, max_iterations=3)
    assert (solution.iterations, solution.converged) == (3, False)


@BOTH
def test_the_callback_sees_every_iteration_and_rising_progress(solve):
    X, Y, _, _ = faces()
    steps = []
    solution = solve(X, Y, USUAL, callback=steps.append)
    assert [step.iteration for step in steps] == list(range(1, solution.iterations + 1))
    progress = [step.progress for step in steps]
    assert progress == sorted(progress)
    assert 0 < progress[0] < progress[-1] == 1


@BOTH
def test_the_callback_can_stop_or_cancel(solve):
    X, Y, _, _ = faces()
    solution = solve(X, Y, USUAL, callback=lambda step: step.iteration == 2)
    assert (solution.iterations, solution.converged) == (2, False)

    def cancel(step):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        solve(X, Y, USUAL, callback=cancel)


@pytest.mark.parametrize("value", [-1, float("nan"), float("inf"), 1e10])
def test_a_bad_weight_is_named(value):
    with pytest.raises(ValueError, match="lambda2 must be from 0"):
        Weights(0.03, value)


@pytest.mark.parametrize("name", SOLVERS)
def test_bad_matrices_are_refused(name):
    X, Y, _, _ = faces()
    with pytest.raises(ValueError, match="finite"):
        SOLVERS[name](X, Y * np.nan, USUAL)
    with pytest.raises(ValueError, match=r"not \(7, 9\) and \(6, 9\)"):
        SOLVERS[name](X, Y[1:], USUAL)
