"""The fast solver against the paper's Algorithm 1, on Extended Yale B with 8 + 24 per subject.

    python -m benchmarks.solver PATH/yaleb32.zip

Both get the same matrices, the same weights and one thread.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from app.evaluation.classifiers import winners
from app.solver import admm, madmm
from app.solver.ccr import ccr
from app.solver.problem import Matrix, Solution, Weights, objective
from benchmarks import yale

LABELED, UNLABELED, DIMENSIONS = 8, 24, 200
WEIGHTS = Weights(0.03, 4 / DIMENSIONS**0.5)  # Eq. 4, with weights that do not give Z = 0
WITH_RIDGE = Weights(0.03, 8 / DIMENSIONS**0.5, 15)
TARGET = 100


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    iterations: int
    objective: float
    accuracy: float  # percent


def baseline(archive: Path) -> Run:
    """Algorithm 1 as the paper runs it: 500 steps, float64, a full SVD in each."""
    return _measure(archive, partial(madmm.solve, tolerance=0, max_iterations=500), WEIGHTS, 1)


def _measure(
    archive: Path,
    solve: Callable[[Matrix, Matrix, Weights], Solution],
    weights: Weights,
    repeats: int,
) -> Run:
    split = yale.split(archive, LABELED, UNLABELED)
    X, Y = split.eigenfaces(DIMENSIONS)
    wall, cpu = [], []
    with threadpool_limits(1):
        for _ in range(repeats):
            started, used = time.perf_counter(), time.process_time()
            solution = solve(X, Y, weights)
            wall.append(time.perf_counter() - started)
            cpu.append(time.process_time() - used)
    Z = solution.coefficients
    rates = ccr(Z[len(split.labels) :], split.labels, int(split.labels.max()) + 1)
    return Run(
        statistics.median(wall),
        statistics.median(cpu),
        solution.iterations,
        objective(X, Y, weights, Z),
        100 * float((winners(rates) == split.truth).mean()),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive", type=Path, help="a zip with a folder per subject")
    archive = parser.parse_args().archive

    tight = partial(admm.solve, tolerance=1e-4)
    least = {w: _measure(archive, tight, w, 1).objective for w in (WEIGHTS, WITH_RIDGE)}
    slow, fast = baseline(archive), _measure(archive, admm.solve, WEIGHTS, 9)
    closer = _measure(archive, partial(admm.solve, tolerance=1e-2), WEIGHTS, 9)
    ridge = _measure(archive, admm.solve, WITH_RIDGE, 9)

    print("| Solver | Steps | Seconds | Speed | Speed by CPU time | Above the optimum | Rank-1 |")
    print("|---|---|---|---|---|---|---|")
    for name, run, weights in [
        ("Algorithm 1", slow, WEIGHTS),
        ("Fast, default tolerance", fast, WEIGHTS),
        ("Fast, tolerance 0.01", closer, WEIGHTS),
        ("Fast, with lambda3 = 15 (another objective)", ridge, WITH_RIDGE),
    ]:
        print(
            f"| {name} | {run.iterations} | {run.seconds:.3f} | {slow.seconds / run.seconds:.0f}x "
            f"| {slow.cpu_seconds / run.cpu_seconds:.0f}x "
            f"| {run.objective / least[weights] - 1:.1%} | {run.accuracy:.1f}% |"
        )
    holds = slow.seconds >= TARGET * fast.seconds and fast.objective < slow.objective
    print(f"\n{TARGET}x at a lower objective: {'holds' if holds else 'MISSED'}")
    return int(not holds)


if __name__ == "__main__":
    raise SystemExit(main())
