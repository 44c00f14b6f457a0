"""Extended Yale B, prepared as in the paper: raw pixels, eigenfaces, unit columns."""

import io
import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from app.solver.ccr import Labels
from app.solver.problem import Matrix


@dataclass(frozen=True)
class Split:
    """Grey pictures (k, h, w) with their subjects (k,)."""

    enrolled: NDArray[np.uint8]
    labels: Labels
    probes: NDArray[np.uint8]
    truth: Labels

    def eigenfaces(self, dimensions: int) -> tuple[Matrix, Matrix]:
        """X (d, n) and Y (d, m), on the principal axes of the enrolled faces."""
        known, probes = (part.reshape(len(part), -1) for part in (self.enrolled, self.probes))
        centre = known.mean(axis=0)
        axes = np.linalg.svd(known - centre, full_matrices=False).Vh[:dimensions]
        X, Y = axes @ (known - centre).T, axes @ (probes - centre).T
        return X / np.linalg.norm(X, axis=0), Y / np.linalg.norm(Y, axis=0)


def split(archive: Path, labeled: int, unlabeled: int, *, seed: int | None = None) -> Split:
    """Each subject's first pictures are enrolled, and the next are probes. A seed shuffles them."""
    subjects = pictures(archive)
    if seed is not None:
        rng = np.random.default_rng(seed)
        subjects = [rng.permutation(faces) for faces in subjects]
    return take(subjects, labeled, unlabeled)


def take(subjects: list[NDArray[np.uint8]], labeled: int, unlabeled: int) -> Split:
    numbers = np.arange(len(subjects))
    return Split(
        np.concatenate([faces[:labeled] for faces in subjects]),
        np.repeat(numbers, labeled),
        np.concatenate([faces[labeled : labeled + unlabeled] for faces in subjects]),
        np.repeat(numbers, unlabeled),
    )


@cache
def pictures(archive: Path) -> list[NDArray[np.uint8]]:
    """For each folder of the zip, its pictures (k, h, w) in the order of their names."""
    folders: dict[str, list[NDArray[np.uint8]]] = {}
    with zipfile.ZipFile(archive) as opened:
        for name in sorted(name for name in opened.namelist() if not name.endswith("/")):
            picture = Image.open(io.BytesIO(opened.read(name))).convert("L")
            folders.setdefault(name.rpartition("/")[0], []).append(np.asarray(picture))
    return [np.stack(faces) for faces in folders.values()]
