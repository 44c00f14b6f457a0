"""The paper's four pseudo-full-space methods, by name."""

from collections.abc import Mapping

from app.solver import admm, ridge
from app.solver.problem import Solver

PFSR: Mapping[str, Solver] = {"pfsrc": ridge.solve, "lr-s-pfsrc": admm.solve}
