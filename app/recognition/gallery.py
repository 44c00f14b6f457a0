"""The enrolled faces of one revision, ready to be compared with."""

import numpy as np
from numpy.typing import NDArray

from app.faces import eigenbasis
from app.faces.eigenbasis import Basis, Floats
from app.faces.recipe import Recipe
from app.recognition.defaults import TUNINGS
from app.recognition.space import Space


def fit_basis(recipe: Recipe, vectors: Floats, labels: NDArray[np.integer]) -> Basis:
    """The eigenbasis of vectors (n, D) with labels (n,), for any n from 1."""
    tuning = TUNINGS[recipe.features]
    return eigenbasis.fit(
        np.asarray(vectors, np.float32),
        labels,
        dimensions=tuning.dimensions,
        within=tuning.within,
        floor=tuning.floor,
    )


class Gallery:
    """Vectors (n, D) with labels (n,) that use each of 0..c-1. Never changed once built."""

    def __init__(
        self, recipe: Recipe, basis: Basis, vectors: Floats, labels: NDArray[np.integer]
    ) -> None:
        self.recipe = recipe
        self.basis = basis
        self.vectors = np.asarray(vectors, np.float32)
        self.labels = np.asarray(labels, np.intp)
        counts = np.bincount(self.labels)
        if len(self.labels) != len(self.vectors) or not (counts.size and counts.all()):
            raise ValueError("A gallery needs a label for each face, and a face for each label.")
        self.subjects = len(counts)
        self._coordinates: Floats | None = None
        self._spaces: dict[int, Space] = {}

    @property
    def coordinates(self) -> Floats:
        """The faces on the whitened eigenbasis, (n, d)."""
        if self._coordinates is None:
            self._coordinates = self.basis.project(self.vectors)
        return self._coordinates

    @property
    def nbytes(self) -> int:
        """The memory held once it has been used."""
        n, d = len(self.labels), self.basis.dimensions
        return self.vectors.nbytes + self.basis.nbytes + 4 * d * (2 * n + self.subjects + d)

    def space(self, dimensions: int) -> Space:
        """The faces on the first axes. Keeps that of all axes, and the last other one asked for."""
        if dimensions not in self._spaces:
            ridge = TUNINGS[self.recipe.features].ridge
            kept = {d: space for d, space in self._spaces.items() if d == self.basis.dimensions}
            kept[dimensions] = Space(self.coordinates[:, :dimensions], self.labels, ridge)
            self._spaces = kept
        return self._spaces[dimensions]

    def extended(self, vectors: Floats, labels: NDArray[np.integer]) -> "Gallery":
        """This gallery and more faces, on the same basis. Only the new ones are projected."""
        vectors = np.asarray(vectors, np.float32)
        larger = Gallery(
            self.recipe,
            self.basis,
            np.concatenate([self.vectors, vectors]),
            np.concatenate([self.labels, labels]),
        )
        if self._coordinates is not None:
            larger._coordinates = np.concatenate([self._coordinates, self.basis.project(vectors)])
        return larger
