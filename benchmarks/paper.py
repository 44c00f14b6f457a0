"""The paper's Extended Yale B experiments, for all eight methods. Prints docs/paper.md's tables.

    python -m benchmarks.paper PATH/yaleb32.zip

Each method gets the best point of its own grid on splits other than those it is scored on.
"""

import argparse
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from app.evaluation.classifiers import CLASSIFIERS, winners
from app.evaluation.comparison import rsi
from app.evaluation.covers import PARTS, Part, paint
from app.evaluation.plan import title
from app.solver.ccr import cci
from app.solver.methods import PFSR
from app.solver.problem import Matrix, Weights
from benchmarks import yale

DIMENSIONS = 150
UNLABELED = (2, 4, 8, 12)
LABELED = (32, 16, 8, 4)
TUNING_STARTS = (16, 35, 42)  # runs of 16 pictures, after the 16 that Table 1 is scored on
TUNING_SEEDS, SCORING_SEEDS = (101, 102), (1, 2, 3)
PRINTED = {  # Table 1
    "SRC": (100, 98.03, 95.07, 89.91),
    "SRC+test": (96.05, 92.76, 59.21, 69.08),
    "LRSRC": (100, 97.37, 95.39, 89.91),
    "LRSRC+test": (100, 98.68, 95.39, 92.11),
    "PFSRC": (100, 100, 98.68, 95.18),
    "LR-S-PFSRC": (100, 99.34, 98.68, 95.61),
}
WITH_RIDGE = "LR-S-PFSRC with ridge"


@dataclass(frozen=True)
class Setting:
    method: str
    lambda1: float = 0
    lambda2: float = 0  # times the square root of the dimensions
    lambda3: float = 0
    dimensions: int = DIMENSIONS

    @property
    def weights(self) -> Weights:
        return Weights(self.lambda1, self.lambda2 / self.dimensions**0.5, self.lambda3)

    def __str__(self) -> str:
        values = {"λ1": self.lambda1, "λ2√d": self.lambda2, "λ3": self.lambda3}
        words = [f"{name} = {value:g}" for name, value in values.items() if value]
        return ", ".join(words) or f"d = {self.dimensions}"


def _grid(method: str, *axes: Iterable[float]) -> list[Setting]:
    return [Setting(method, *point) for point in product(*axes)]


GRIDS = {
    **{title(m): _grid(m, [0], [4, 6, 8, 12, 16, 32, 64, 256]) for m in ("src", "src+test")},
    **{title(m): _grid(m, [0.01, 0.1, 0.5], [1, 2, 4, 8, 16, 64]) for m in ("lrsrc", "lrsrc+test")},
    "PFSRC": _grid("pfsrc", [0], [0], [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3]),
    "S-PFSRC": [Setting("s-pfsrc", dimensions=d) for d in (40, 60, 80, 100, 125, 150)],
    "LR-PFSRC": _grid("lr-pfsrc", [0], [1, 2, 3, 4, 6, 8, 16, 64]),
    "LR-S-PFSRC": _grid("lr-s-pfsrc", [0.01, 0.03, 0.1], [1, 2, 4, 8, 16, 64]),
    WITH_RIDGE: _grid("lr-s-pfsrc", [0.01], [4, 8, 16, 64], [5, 15, 60, 240]),
}


class Problem:
    def __init__(self, split: yale.Split) -> None:
        self.split = split

    @cached_property
    def matrices(self) -> tuple[Matrix, Matrix]:
        return self.split.eigenfaces(DIMENSIONS)

    def accuracy(self, setting: Setting) -> float:
        cut = (M[: setting.dimensions] for M in self.matrices)
        X, Y = (M / np.linalg.norm(M, axis=0) for M in cut)
        scores = CLASSIFIERS[setting.method](X, self.split.labels, Y, setting.weights)
        return 100 * float((winners(scores) == self.split.truth).mean())

    def concentration(self, setting: Setting) -> Matrix:
        labels = self.split.labels
        Z = PFSR[setting.method](*self.matrices, setting.weights, tolerance=1e-2).coefficients
        return cci(Z[len(labels) :], labels, int(labels.max()) + 1)

    def covered(self, part: Part) -> "Problem":
        probes, rng = self.split.probes.copy(), np.random.default_rng(0)
        for face in probes:
            paint(face, part, rng)
        return Problem(replace(self.split, probes=probes))


def _mean(problems: Sequence[Problem], setting: Setting) -> float:
    return statistics.fmean(problem.accuracy(setting) for problem in problems)


def _tune(problems: Sequence[Problem]) -> dict[str, Setting]:
    return {name: max(grid, key=lambda s: _mean(problems, s)) for name, grid in GRIDS.items()}


def _table(heading: str, head: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{heading}\n")
    for row in [head, ["---"] * len(head), *rows]:
        cells = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def in_file_order(archive: Path) -> None:
    subjects = yale.pictures(archive)
    cells: dict[str, list[str]] = {name: [] for name in GRIDS}
    for column, count in enumerate(UNLABELED):
        runs = (yale.take([s[start:] for s in subjects], 4, count) for start in TUNING_STARTS)
        tuned, problem = _tune([*map(Problem, runs)]), Problem(yale.take(subjects, 4, count))
        for name, setting in tuned.items():
            printed = f" ({PRINTED[name][column]:.1f})" if name in PRINTED else ""
            cells[name].append(f"{problem.accuracy(setting):.1f}{printed}")
    _table(
        "Table 1: ours (printed)",
        ["Method", *(f"4 + {count}" for count in UNLABELED), "Chosen at 4 + 12", "Ceiling"],
        (
            [name, *cells[name], tuned[name], max(map(problem.accuracy, grid))]
            for name, grid in GRIDS.items()
        ),
    )
    _table(
        "Covered probes, at 4 + 12",
        ["Method", *map(str.capitalize, PARTS)],
        ([name, *(problem.covered(p).accuracy(s) for p in PARTS)] for name, s in tuned.items()),
    )
    Z = PFSR["lr-s-pfsrc"](*problem.matrices, Weights(10, 0.09)).coefficients
    print(f"\nWith the printed weights, {np.count_nonzero(Z)} coefficients are not zero.")
    ours, plain = (problem.concentration(tuned[name]) for name in ("LR-S-PFSRC", "PFSRC"))
    print(
        f"CCI is higher under LR-S-PFSR than under PFSR for {(ours > plain).mean():.0%} of probes "
        f"(means {ours.mean():.3f} and {plain.mean():.3f})."
    )


def at_random(archive: Path) -> None:
    def problems(labeled: int, seeds: Sequence[int]) -> list[Problem]:
        return [Problem(yale.split(archive, labeled, 24, seed=seed)) for seed in seeds]

    tuned = _tune(problems(8, TUNING_SEEDS))
    cases = [problems(labeled, SCORING_SEEDS) for labeled in LABELED]
    accuracy = {name: [_mean(case, setting) for case in cases] for name, setting in tuned.items()}
    indices = rsi(accuracy)
    _table(
        "Random splits, with fewer and fewer labeled pictures",
        ["Method", *(f"{count} + 24" for count in LABELED), "RSI at 4", "Chosen at 8 + 24"],
        ([name, *accuracy[name], f"{indices[name][-1]:.2f}", tuned[name]] for name in GRIDS),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive", type=Path, help="a zip with a folder per subject")
    archive = parser.parse_args().archive
    with threadpool_limits(1):
        in_file_order(archive)
        at_random(archive)


if __name__ == "__main__":
    main()
