"""A gallery in whitened coordinates, with the ridge regression that every route starts from."""

import numpy as np
from numpy.typing import NDArray

from app.faces.eigenbasis import Floats, subject_means
from app.faces.pixels import unit_rows


class Space:
    """Built from the enrolled faces' coordinates (n, d) and labels (n,)."""

    def __init__(self, coordinates: Floats, labels: NDArray[np.intp], ridge: float) -> None:
        self.faces = unit_rows(coordinates)
        self.labels = labels
        self.ridge = ridge
        self.counts = np.bincount(labels)[labels].astype(np.float32)  # faces of each face's subject
        self.means = np.asarray(subject_means(self.faces, labels), np.float32)
        shared = self.faces / np.sqrt(self.counts)[:, None]
        scatter = (shared.T @ shared).astype(np.float64) + ridge * np.eye(self.dimensions)
        self._inverse = np.linalg.inv(scatter).astype(np.float32)

    @property
    def dimensions(self) -> int:
        return int(self.faces.shape[1])

    def duals(self, probes: Floats) -> Floats:
        """Probes (m, d) -> (m, d) whose dot product with a face is its ridge score.

        A subject's faces share one unit of weight, so a face's ridge coefficient is its score
        divided by their number. What the regression leaves unexplained is `ridge` times the dual.
        """
        return probes @ self._inverse

    def guess(self, probes: Floats) -> NDArray[np.intp]:
        """The subject (m,) with the highest mean ridge score, for probes (m, d)."""
        parts = np.array_split(self.duals(probes), 1 + len(probes) // 512)
        return np.concatenate([(part @ self.means.T).argmax(axis=1) for part in parts])
