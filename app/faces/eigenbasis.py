"""The principal axes of a gallery's faces."""

import io
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from app.faces import pixels

VERSION = 1


@dataclass(frozen=True, eq=False)
class Basis:
    centre: NDArray[np.float32]  # (D,)
    axes: NDArray[np.float32]  # (d, D), orthonormal rows, strongest first
    gains: NDArray[np.float32]  # (d,)

    @property
    def dimensions(self) -> int:
        return len(self.axes)

    @property
    def nbytes(self) -> int:
        return self.centre.nbytes + self.axes.nbytes + self.gains.nbytes

    def project(self, vectors: NDArray[np.float32]) -> NDArray[np.float32]:
        """(k, D) -> (k, d)."""
        return ((vectors - self.centre) @ self.axes.T) * self.gains

    def to_bytes(self) -> bytes:
        out = io.BytesIO()
        np.savez(out, version=VERSION, centre=self.centre, axes=self.axes, gains=self.gains)
        return out.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        with np.load(io.BytesIO(data), allow_pickle=False) as stored:
            if stored["version"] != VERSION:
                raise ValueError("The basis was stored by another version. Fit it again.")
            return cls(stored["centre"], stored["axes"], stored["gains"])


def fit(vectors: NDArray[np.float32], *, dimensions: int) -> Basis:
    """Vectors (n, D) -> their leading axes."""
    sample = vectors[:: 1 + len(vectors) // 2000].astype(np.float64)
    centre = 0.8 * sample.mean(axis=0)
    sample -= centre
    energies, mixes = np.linalg.eigh(sample @ sample.T)
    kept = np.flatnonzero(energies > 1e-8 * energies[-1])[::-1][:dimensions]
    axes = (mixes[:, kept] / np.sqrt(energies[kept])).T @ sample
    gains = (energies[kept] + energies[kept].mean()) ** -0.5
    return Basis(centre.astype(np.float32), axes.astype(np.float32), gains.astype(np.float32))


def eigenface(basis: Basis, index: int) -> NDArray[np.uint8]:
    """One axis of a `pixels` basis as a grey picture (h, w), with zero at mid grey."""
    axis = basis.axes[index].reshape(pixels.SIZE[::-1])
    return np.asarray(np.rint(127.5 + 127.5 * axis / np.abs(axis).max()), np.uint8)
