"""Probes in, a CCR vector and a verdict for each out."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.faces.pixels import unit_rows
from app.recognition import strangers
from app.recognition.defaults import TUNINGS
from app.recognition.errors import RecognitionError
from app.recognition.gallery import Gallery
from app.recognition.options import Method, Options, Solver
from app.solver import admm
from app.solver.ccr import cci, ccr
from app.solver.problem import Weights


@dataclass(frozen=True)
class Report:
    method: Method
    solver: Solver
    route: str
    iterations: int
    converged: bool
    seconds: float
    dimensions: int
    lambda1: float
    lambda2: float
    lambda3: float


@dataclass(frozen=True)
class Answers:
    ccr: NDArray[np.float32]  # (m, c)
    cci: NDArray[np.float64]  # (m,)
    closest: NDArray[np.intp]  # (m,), -1 where the probe helped to rebuild no face
    similarity: NDArray[np.float64]  # (m,)
    accepted: NDArray[np.bool_]  # (m,)
    report: Report


def identify(
    gallery: Gallery,
    probes: NDArray[np.float32],
    options: Options,
    *,
    false_accept_rate: float,
    on_progress: Callable[[float], None] | None = None,
) -> Answers:
    """Identify probes (m, D)."""
    started = time.perf_counter()
    tuning = TUNINGS[gallery.recipe.features]
    X = unit_rows(gallery.coordinates[:, : options.dimensions]).T
    Y = unit_rows(gallery.basis.project(probes)[:, : options.dimensions]).T
    (d, n), m = X.shape, len(probes)
    weights = Weights(
        tuning.lambda1 if options.lambda1 is None else options.lambda1,
        tuning.lambda2 / d**0.5 if options.lambda2 is None else options.lambda2,
        tuning.lambda3 if options.lambda3 is None else options.lambda3,
    )
    solution = admm.solve(
        X,
        Y * min(1, 0.7 * (m / n) ** 0.5),
        weights,
        callback=lambda step: on_progress(step.progress) if on_progress else None,
    )
    if not solution.coefficients.any():
        raise RecognitionError("zero_solution", "These weights give Z = 0. Raise lambda2.")
    rows = solution.coefficients[n:]
    rates = ccr(rows, gallery.labels, gallery.subjects, signs="positive").astype(np.float32)
    closest = np.where(rates.any(axis=1), rates.argmax(axis=1), -1)
    similarity = (closest >= 0) * strangers.similarity(
        gallery,
        probes,
        np.maximum(closest, 0),
        false_accept_rate=options.false_accept_rate or false_accept_rate,
    )
    accepted = (closest >= 0) & (options.closed_set | (similarity >= 0.5))
    report = Report(
        options.method,
        options.solver,
        "exact",
        solution.iterations,
        solution.converged,
        time.perf_counter() - started,
        d,
        weights.lambda1,
        weights.lambda2,
        weights.lambda3,
    )
    concentration = cci(rows, gallery.labels, gallery.subjects, signs="positive")
    return Answers(rates, concentration, closest, similarity, accepted, report)
