"""Two ways to the probes' rows of Z: one exact solve, or a small solve for each probe."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from app.faces.eigenbasis import Floats
from app.recognition.errors import RecognitionError
from app.recognition.frames import Posed, lifted_gains
from app.recognition.model import Model
from app.recognition.options import Options
from app.recognition.space import Space
from app.solver.problem import Callback

Route = Literal["exact", "shortlist"]
Progress = Callable[[float], None]

SHORTLIST = 16  # faces
CHUNK = 64  # probes whose rows are held at once


@dataclass(frozen=True)
class Limit:
    faces: int
    coefficients: int  # the size of Z: faces * (faces + probes)

    def allows(self, faces: int, probes: int) -> bool:
        return faces <= self.faces and faces * (faces + probes) <= self.coefficients


BY_DEFAULT = Limit(1000, 5_000_000)
ON_REQUEST = {"fast": Limit(3000, 20_000_000), "m-admm": Limit(600, 1_000_000)}
CUBED_FACES_PER_PROBE = 100**3  # an exact solve of 100 faces costs about as much as one shortlist
LARGEST_CROWD = 400  # more probes of one subject would each be too short to pass the l1 threshold
MOST_REPEATS = 10  # independent exact solves may cost this many of the largest single one


@dataclass(frozen=True)
class Rows:
    """Some probes' rows of Z, (k, n), and how the solver fared on them at worst."""

    values: Floats
    iterations: int
    converged: bool


def choose_route(options: Options, faces: int, crowds: NDArray[np.intp]) -> Route:
    """The exact solve where it is asked for or no slower. `crowds` has an entry for each probe."""
    probes = len(crowds)
    together = 1 if options.independent else probes
    if options.exact or options.solver == "m-admm":
        _refuse_too_large(options, faces, together, solves=probes // together)
        return "exact"
    cheap = faces**3 <= CUBED_FACES_PER_PROBE * together and BY_DEFAULT.allows(faces, together)
    return "exact" if cheap and crowds.max() <= LARGEST_CROWD else "shortlist"


def _refuse_too_large(options: Options, faces: int, probes: int, *, solves: int) -> None:
    limit = ON_REQUEST[options.solver]
    asked = "`solver`" if options.solver == "m-admm" else "`exact`"
    if not limit.allows(faces, probes):
        raise RecognitionError(
            "too_large_for_exact",
            f"The {options.solver} solver takes at most {limit.faces:,} enrolled faces in an exact "
            f"solve, and faces x (faces + probes) at most {limit.coefficients:,}. This one has "
            f"{faces:,} faces and {probes:,} probes. Leave out the option {asked}"
            + (", or send fewer probes." if faces <= limit.faces else "."),
        )
    if solves > (most := MOST_REPEATS * limit.faces**3 // faces**3):
        raise RecognitionError(
            "too_large_for_exact",
            f"`independent` needs an exact solve for each probe, and {faces:,} enrolled faces "
            f"allow {most:,} of them, not {solves:,}. Send fewer, or leave out the option {asked}.",
        )


def exact(
    space: Space, model: Model, probes: Floats, crowds: NDArray[np.intp], progress: Progress
) -> Iterator[Rows]:
    """Rebuild every enrolled face from all the others and all the probes (m, d)."""
    posed = model.frame.pose(space.faces, space.counts, space.ridge, probes, crowds)
    yield _solve(model, posed, model.tolerance, lambda step: progress(step.progress))


def shortlist(space: Space, model: Model, probes: Floats, progress: Progress) -> Iterator[Rows]:
    """Solve for each probe (m, d) on the faces that ridge regression ranks first.

    The other faces are not dropped: the probe loses the part of it that they explain, and they
    keep their ridge scores, to whose scale the solved ones are brought.
    """
    alone = np.ones(1, np.intp)
    size = min(SHORTLIST, len(space.faces))
    for start in range(0, len(probes), CHUNK):
        duals = space.duals(probes[start : start + CHUNK])
        rows = duals @ space.faces.T
        iterations, converged = 0, True
        for index, (dual, row) in enumerate(zip(duals, rows, strict=True)):
            progress((start + index) / len(probes))
            top = np.sort(np.argpartition(row, -size)[-size:])
            faces, counts = space.faces[top], space.counts[top]
            remainder = space.ridge * dual + (row[top] / counts) @ faces
            posed = model.frame.pose(faces, counts, space.ridge, remainder[None], alone)
            solved = _solve(model, posed, model.shortlist_tolerance, None)
            if (total := solved.values.clip(0).sum()) > 0:
                row[top] = solved.values[0] * (row[top].clip(0).sum() / total)
            else:
                row[:] = 0
                row[top] = solved.values[0]
            iterations = max(iterations, solved.iterations)
            converged &= solved.converged
        yield Rows(_sparsened(rows, space, model), iterations, converged)


def _sparsened(rows: Floats, space: Space, model: Model) -> Floats:
    """Apply the threshold that the sparse term would, had it seen whole rows (k, n)."""
    if not model.frame.lifted:
        return rows
    gains = lifted_gains(space.counts, space.ridge)
    share = model.weights.lambda1 / (model.weights.lambda2 * math.sqrt(model.dimensions))
    rows = rows / gains
    # In a huge gallery the length of a row is mostly noise, and must not silence its peak.
    bounds = np.minimum(share * np.linalg.norm(rows, axis=1), np.abs(rows).max(axis=1) / 4)[:, None]
    return np.asarray((rows - rows.clip(-bounds, bounds)) * gains, np.float32)


def _solve(model: Model, posed: Posed, tolerance: float, callback: Callback | None) -> Rows:
    solution = model.solver(
        posed.X,
        posed.Y,
        model.weights,
        tolerance=tolerance,
        max_iterations=model.max_iterations,
        callback=callback,
    )
    rows = solution.coefficients[len(posed.gains) :] * posed.gains
    return Rows(rows.astype(np.float32, copy=False), solution.iterations, solution.converged)
