"""A gallery in whitened coordinates, with the ridge regression that every route starts from."""

import numpy as np
from numpy.typing import NDArray

from app.faces.eigenbasis import Floats, subject_means

Labels = NDArray[np.intp]


class Space:
    """Enrolled faces (n, d) of unit length, with labels (n,)."""

    def __init__(
        self,
        faces: Floats,
        labels: Labels,
        ridge: float,
        scatter: NDArray[np.float64] | None = None,
    ) -> None:
        self.faces = faces
        self.labels = labels
        self.ridge = ridge
        self.counts = np.bincount(labels)[labels].astype(np.float32)  # faces of each face's subject
        self.means = np.asarray(subject_means(faces, labels), np.float32)
        self._scatter = _scatter(faces, labels) if scatter is None else scatter
        ridged = self._scatter + ridge * np.eye(len(self._scatter))
        self._inverse = np.linalg.inv(ridged).astype(np.float32)

    def extended(self, faces: Floats, labels: Labels) -> "Space":
        """With more faces (k, d). Only their subjects' part of the scatter is worked out again."""
        faces, everyone = np.concatenate([self.faces, faces]), np.concatenate([self.labels, labels])
        after = np.flatnonzero(np.isin(everyone, labels))
        before = after[after < len(self.labels)]
        change = _scatter(faces[after], everyone[after]) - _scatter(faces[before], everyone[before])
        return Space(faces, everyone, self.ridge, self._scatter + change)

    def duals(self, probes: Floats) -> Floats:
        """Probes (m, d) -> (m, d) whose dot product with a face is its ridge score.

        A subject's faces share one unit of weight, so a face's ridge coefficient is its score
        divided by their number. What the regression leaves unexplained is `ridge` times the dual.
        """
        return probes @ self._inverse

    def guess(self, probes: Floats) -> Labels:
        """The subject (m,) with the highest mean ridge score, for probes (m, d)."""
        parts = np.array_split(self.duals(probes), 1 + len(probes) // 512)
        return np.concatenate([(part @ self.means.T).argmax(axis=1) for part in parts])


def _scatter(faces: Floats, labels: Labels) -> NDArray[np.float64]:
    shared = faces / np.sqrt(np.bincount(labels)[labels], dtype=np.float32)[:, None]
    return np.asarray(shared.T @ shared, np.float64)
