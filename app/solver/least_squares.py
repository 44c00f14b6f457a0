"""The exact Z step of the fast solver."""

import numpy as np

from app.solver.linalg import gram, product, shifted_inverse
from app.solver.problem import Matrix


class LeastSquares:
    """Minimizes ||VZ - B||^2 + damping ||Z - R||^2 over Z (k, n), for V (d, k).

    With `zero_diagonal`, Z_ii = 0 holds exactly: each column's multiplier has a closed form.
    The system that is inverted is d x d (by the Woodbury identity) or k x k, whichever is smaller.
    """

    def __init__(self, V: Matrix, n: int, *, zero_diagonal: bool, damping: float) -> None:
        self._V = V
        self._wide = V.shape[0] <= V.shape[1]
        self._gram = gram(V.T if self._wide else V)
        self._own = np.ascontiguousarray(V[:, :n]) if zero_diagonal else None
        self.set_damping(damping)

    def set_damping(self, damping: float) -> None:
        self._damping = damping
        self._inverse = shifted_inverse(self._gram, damping)
        if self._own is None:
            return
        if self._wide:
            self._response = product(self._inverse, self._own)
            self._slack = 1 - np.einsum("ij,ij->j", self._own, self._response)
            np.maximum(self._slack, np.finfo(np.float32).eps, out=self._slack)
        else:
            self._response = self._inverse[:, : self._own.shape[1]]
            self._slack = self._response.diagonal()

    def solve(self, R: Matrix, B: Matrix) -> tuple[Matrix, Matrix]:
        """Z and VZ, for R (k, n) and B (d, n). Both arguments may be overwritten."""
        Z, VZ = self._solve_wide(R, B) if self._wide else self._solve_tall(R, B)
        if self._own is not None:
            np.fill_diagonal(Z, 0)
        return Z, VZ

    def _solve_wide(self, R: Matrix, B: Matrix) -> tuple[Matrix, Matrix]:
        T = product(self._inverse, B - product(self._V, R))
        if self._own is not None:
            diagonal = R.diagonal() + np.einsum("ij,ij->j", self._own, T)
            T += self._response * (diagonal / self._slack)
        B -= self._damping * T
        return product(self._V.T, T, out=R, keep=1), B

    def _solve_tall(self, R: Matrix, B: Matrix) -> tuple[Matrix, Matrix]:
        Z = product(self._inverse, product(self._V.T, B, out=R, keep=self._damping))
        if self._own is not None:
            Z -= self._response * (Z.diagonal() / self._slack)
        return Z, product(self._V, Z, out=B)
