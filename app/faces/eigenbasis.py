"""The principal axes of a gallery's faces, and a whitening that favours what tells people apart."""

import io
import zipfile
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from app.faces import pixels

Floats = NDArray[np.float32]
Points = NDArray[np.floating[Any]]

VERSION = 1
EXACT_UP_TO = 1500  # faces or vector length; past both, the axes come from a sample
SAMPLE = 6000
NEGLIGIBLE = 1e-6  # of the strongest axis' energy: single precision resolves no less


@dataclass(frozen=True, eq=False)
class Basis:
    axes: Floats  # (d, D), orthonormal rows, strongest first
    whitening: Floats  # (d, d), upper triangular, so the first k coordinates need only k axes

    @property
    def dimensions(self) -> int:
        return len(self.axes)

    @property
    def nbytes(self) -> int:
        return self.axes.nbytes + self.whitening.nbytes

    def project(self, vectors: Floats) -> Floats:
        """Vectors (k, D) -> whitened coordinates (k, d)."""
        return vectors @ self.axes.T @ self.whitening

    def to_bytes(self) -> bytes:
        out = io.BytesIO()
        np.savez(out, version=VERSION, axes=self.axes, whitening=self.whitening)
        return out.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        try:
            with np.load(io.BytesIO(data), allow_pickle=False) as stored:
                if stored["version"] == VERSION:
                    return cls(stored["axes"], stored["whitening"])
        except (ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise ValueError("The stored eigenbasis is damaged. Fit it again.") from error
        raise ValueError("The eigenbasis was stored in another format. Fit it again.")


def fit(
    vectors: Floats, labels: NDArray[np.integer], *, dimensions: int, within: float, floor: float
) -> Basis:
    """Fit at most `dimensions` axes to vectors (n, D) with labels (n,). Subjects weigh equally.

    Faces are not centred: that would leave two faces exact opposites, and one face nothing.
    The first axis is near the mean face instead, and whitening takes away its dominance.

    `within` multiplies the variation among one subject's faces, so that above 1 whitening
    shrinks it more than the variation between subjects. `floor` is added to every variance,
    in units of the mean variance: the higher it is, the milder the whitening.
    """
    _, labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
    shares = (1 / (counts[labels] * len(counts))).astype(np.float32)
    axes = _leading_axes(vectors, np.sqrt(shares), dimensions)

    points = (vectors @ axes.T).astype(np.float64)
    means = subject_means(points, labels)
    deviations = (points - means[labels]) * np.sqrt(shares)[:, None]
    between, inside = means.T @ means / len(means), deviations.T @ deviations
    energy = np.trace(between) + np.trace(inside)
    variance = max(energy - np.square(means.mean(axis=0)).sum(), 1e-4 * energy, 1e-20)
    spread = between + within * inside + np.eye(len(axes)) * floor * variance / len(axes)
    whitening = np.triu(np.linalg.inv(np.linalg.cholesky(spread)).T)
    return Basis(axes, whitening.astype(np.float32))


def subject_means(points: Points, labels: NDArray[np.integer]) -> Points:
    """Points (n, d) with labels (n,) that use each of 0..c-1 -> (c, d)."""
    from scipy.sparse import csr_array

    shares = (1 / np.bincount(labels)[labels]).astype(points.dtype)
    return np.asarray(csr_array((shares, (labels, np.arange(len(labels))))) @ points)


def eigenface(basis: Basis, index: int) -> NDArray[np.uint8]:
    """One axis of a `pixels` basis as a grey picture (h, w), stretched from black to white."""
    axis = basis.axes[index].reshape(pixels.SIZE[::-1])
    levels = (axis - axis.min()) / max(float(np.ptp(axis)), 1e-12)
    return np.asarray(np.rint(255 * levels), np.uint8)


def _leading_axes(vectors: Floats, scales: Floats, limit: int) -> Floats:
    """The strongest right singular vectors (d, D) of vectors (n, D) scaled by scales (n,)."""
    count, length = vectors.shape
    if not vectors.any():
        return np.eye(1, length, dtype=np.float32)
    if length <= min(count, EXACT_UP_TO):
        rows = vectors * scales[:, None]
        axes = _eigenvectors(rows.T @ rows, limit)
    else:
        rows = (
            vectors * scales[:, None] if count <= EXACT_UP_TO else _sketch(vectors, scales, limit)
        )
        axes = pixels.unit_rows(_eigenvectors(rows @ rows.T, limit) @ rows)
    # An eigenvector's sign is arbitrary; fixing it keeps the eigenfaces steady across refits.
    peaks = axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)]
    return np.ascontiguousarray(axes * np.sign(peaks)[:, None])


def _eigenvectors(gram: Floats, limit: int) -> Floats:
    """At most `limit` of them as rows, strongest first, leaving out the negligible."""
    energies, columns = np.linalg.eigh(gram.astype(np.float64))
    kept = np.flatnonzero(energies > NEGLIGIBLE * energies[-1])[::-1][:limit]
    return np.ascontiguousarray(columns[:, kept].T, np.float32)


def _sketch(vectors: Floats, scales: Floats, limit: int) -> Floats:
    """A few rows with nearly the same leading axes as all the faces: a randomized range finder."""
    random = np.random.default_rng(0)
    # The sample is drawn by content, so that the order of enrollment has no say in it.
    order = np.argsort(vectors @ random.standard_normal(vectors.shape[1], np.float32))
    taken = order[np.linspace(0, len(order) - 1, min(len(order), SAMPLE)).astype(int)]
    rows = vectors[taken]
    rows *= scales[taken, None]
    sketch = random.standard_normal((limit + limit // 4, vectors.shape[1]), np.float32)
    for _ in range(2):
        mixes = (sketch @ rows.T).astype(np.float64)
        energies, turn = np.linalg.eigh(mixes @ mixes.T)
        kept = energies > 1e-13 * energies[-1]
        orthonormal = (turn[:, kept] / np.sqrt(energies[kept])).T @ mixes
        sketch = orthonormal.astype(np.float32) @ rows
    return sketch
