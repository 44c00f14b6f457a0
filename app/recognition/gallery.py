"""The enrolled faces of one revision, ready to be compared with."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.faces import eigenbasis
from app.faces.eigenbasis import Basis
from app.faces.recipe import Recipe
from app.recognition.defaults import TUNINGS


def fit_basis(recipe: Recipe, vectors: NDArray[np.float32], labels: NDArray[np.integer]) -> Basis:
    """The eigenbasis of vectors (n, D) with labels (n,)."""
    return eigenbasis.fit(vectors, dimensions=TUNINGS[recipe.features].dimensions)


class Gallery:
    """Vectors (n, D) with labels (n,) that use each of 0..c-1. Never changed once built."""

    def __init__(
        self,
        recipe: Recipe,
        basis: Basis,
        vectors: NDArray[np.float32],
        labels: NDArray[np.integer],
    ) -> None:
        self.recipe = recipe
        self.basis = basis
        self.vectors = np.asarray(vectors, np.float32)
        self.labels = np.asarray(labels, np.intp)
        self.subjects = int(self.labels.max()) + 1

    @cached_property
    def coordinates(self) -> NDArray[np.float32]:
        return self.basis.project(self.vectors)

    @property
    def nbytes(self) -> int:
        return (
            self.vectors.nbytes + self.basis.nbytes + 4 * len(self.labels) * self.basis.dimensions
        )

    def extended(self, vectors: NDArray[np.float32], labels: NDArray[np.integer]) -> "Gallery":
        """This gallery and more faces, on the same basis."""
        return Gallery(
            self.recipe,
            self.basis,
            np.concatenate([self.vectors, vectors]),
            np.concatenate([self.labels, labels]),
        )
