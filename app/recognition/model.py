"""From a caller's options to one fully specified model."""

import math
from dataclasses import dataclass

from app.recognition.frames import Frame
from app.recognition.options import Options
from app.recognition.tuning import Tuning
from app.solver import admm, madmm
from app.solver.methods import PFSR
from app.solver.problem import Solver, Weights

LIFTED = Frame(lifted=True, probe_length=0.05, crowd_mass=0.1)
# Lifting relies on the ridge term beside an l1 error. The rest are solved as the paper prints them.
PRINTED = Frame(lifted=False, probe_length=0.7, crowd_mass=1.0)
RIDGE_ONLY = Frame(lifted=False, probe_length=0.35, crowd_mass=0.1)
SPARSE_ONLY = Frame(lifted=False, probe_length=1.0, crowd_mass=math.inf)

PRINTED_LAMBDA1, PRINTED_LAMBDA2 = 0.03, 4.0
RIDGE_ONLY_LAMBDA3 = 1.0
SPARSE_ONLY_FACES_PER_AXIS = 2


@dataclass(frozen=True)
class Model:
    solver: Solver
    frame: Frame
    weights: Weights  # 0 for a weight that the method does not have
    dimensions: int
    tolerance: float
    max_iterations: int


def choose_model(options: Options, tuning: Tuning, *, faces: int, axes: int) -> Model:
    """Fill in what the options leave open, for a gallery of so many faces and axes."""
    dimensions = min(options.dimensions or axes, axes)
    if options.method == "s-pfsrc":
        frame, weights = SPARSE_ONLY, Weights(0.0, 0.0, 0.0)
        if options.dimensions is None:  # with no error term, the others must span each face
            dimensions = min(max(faces // SPARSE_ONLY_FACES_PER_AXIS, 2), axes)
    elif options.method == "pfsrc":
        frame, weights = RIDGE_ONLY, Weights(0.0, 0.0, _given(options.lambda3, RIDGE_ONLY_LAMBDA3))
    else:
        lambda3 = _given(options.lambda3, tuning.lambda3)
        frame, lambda1, lambda2 = (
            (LIFTED, tuning.lambda1, tuning.lambda2)
            if lambda3
            else (PRINTED, PRINTED_LAMBDA1, PRINTED_LAMBDA2)
        )
        weights = Weights(
            0.0 if options.method == "lr-pfsrc" else _given(options.lambda1, lambda1),
            _given(options.lambda2, lambda2 / math.sqrt(dimensions)),
            lambda3,
        )
    slow = options.solver == "m-admm"
    return Model(
        madmm.solve if slow else PFSR[options.method],
        frame,
        weights,
        dimensions,
        options.tolerance or (madmm.TOLERANCE if slow else admm.TOLERANCE),
        options.max_iterations or (madmm.MAX_ITERATIONS if slow else admm.MAX_ITERATIONS),
    )


def _given(value: float | None, default: float) -> float:
    return default if value is None else value
