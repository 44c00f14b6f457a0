"""A close look at one split: the coefficients, and how the solvers reach them."""

from functools import partial

import numpy as np

from app.evaluation.plan import MAIN_METHOD, Track
from app.evaluation.results import Convergence, Sample
from app.evaluation.trials import Trials
from app.solver import madmm
from app.solver.methods import PFSR
from app.solver.problem import Matrix, Solver, Step, Weights

SAMPLES = 6
CONVERGENCE_FACES = 64  # Algorithm 1 takes seconds even on this many
CONVERGENCE_STEPS = 500


def concentration(trials: Trials) -> dict[str, list[float]]:
    """Each probe's CCI under PFSR and under LR-S-PFSR."""
    trial = trials.get(0)
    runs = {method: trial.answers(method=method) for method in ("pfsrc", MAIN_METHOD)}
    return {method: answers.cci.tolist() for method, answers in runs.items() if answers}


def samples(trials: Trials) -> list[Sample]:
    """Probes in their random order, ending with up to two mistakes if there are any."""
    trial = trials.get(0)
    if (answers := trial.answers()) is None:
        return []
    wrong = np.flatnonzero(answers.closest != trial.truth)[:2].tolist()
    others = [probe for probe in range(len(trial.rows)) if probe not in wrong]
    return [
        Sample(
            trials.corpus.items[trial.rows[probe]].name,
            int(trial.truth[probe]),
            answers.ccr[probe].tolist(),
        )
        for probe in others[: SAMPLES - len(wrong)] + wrong
    ]


def convergence(trials: Trials, track: Track) -> dict[str, Convergence]:
    """Both errors of section 5.3, for each iterative model and for Algorithm 1."""
    labeled, _ = trials.corpus.counts.reference
    trial = trials.get(0, subjects=max(2, CONVERGENCE_FACES // labeled))
    X, Y = trial.matrices()
    curves = {}
    for name in track(["s-pfsrc", "lr-pfsrc", MAIN_METHOD, "m-admm"], "Following convergence"):
        model = MAIN_METHOD if name == "m-admm" else name
        if (answers := trial.answers(method=model)) is None:
            continue
        used = answers.report
        solve = PFSR[model]
        curve = partial(_curve, X[: used.dimensions], Y[: used.dimensions], exact=solve)
        weights = Weights(used.lambda1, used.lambda2, used.lambda3)
        curves[name] = curve(weights, madmm.solve if name == "m-admm" else solve)
    return curves


def _curve(X: Matrix, Y: Matrix, weights: Weights, solve: Solver, *, exact: Solver) -> Convergence:
    solution = exact(X, Y, weights, tolerance=1e-6, max_iterations=3000).coefficients
    size = float(np.linalg.norm(solution)) or 1.0
    curve, previous = Convergence([], []), np.zeros_like(solution)

    def record(step: Step) -> None:
        curve.to_solution.append(float(np.linalg.norm(step.coefficients - solution)) / size)
        curve.to_previous.append(float(np.linalg.norm(step.coefficients - previous)) / size)
        previous[:] = step.coefficients

    solve(X, Y, weights, tolerance=1e-4, max_iterations=CONVERGENCE_STEPS, callback=record)
    return curve
