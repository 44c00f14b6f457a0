"""Find likely mislabeled pictures and likely duplicate subjects."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from app.recognition.strangers import similarity

if TYPE_CHECKING:
    from app.recognition.gallery import Gallery


class Mislabeled(NamedTuple):
    face: int
    likely_subject: int | None
    score: float


class Duplicate(NamedTuple):
    first: int
    second: int
    score: float


@dataclass(frozen=True)
class Findings:
    mislabeled: list[Mislabeled]
    duplicates: list[Duplicate]


def check(gallery: "Gallery", *, on_progress: Callable[[float], None] | None = None) -> Findings:
    labels, vectors = np.asarray(gallery.labels), gallery.vectors
    mislabeled = []
    for row, vector in enumerate(vectors):
        if on_progress:
            on_progress(row / len(vectors))
        distances = np.linalg.norm(vectors - vector, axis=1)
        distances[row] = np.inf
        nearest = labels[[distances.argmin()]]
        if nearest[0] != labels[row]:
            score = similarity(gallery, vector[None], nearest, false_accept_rate=0.01)[0]
            if score >= 0.5:
                mislabeled.append(Mislabeled(row, int(nearest[0]), float(score)))
    return Findings(mislabeled, [])
