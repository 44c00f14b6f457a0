"""Is a probe close enough to a subject to be given that subject's name?"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from app.recognition.gallery import Gallery


def _unit(vectors: NDArray[np.float32], centre: NDArray[np.float32]) -> NDArray[np.float32]:
    centred = vectors - centre
    unit: NDArray[np.float32] = centred / np.maximum(
        np.linalg.norm(centred, axis=1, keepdims=True), 1e-12
    )
    return unit


def similarity(
    gallery: "Gallery",
    probes: NDArray[np.float32],
    subjects: NDArray[np.integer],
    *,
    false_accept_rate: float,
) -> NDArray[np.float64]:
    """Probes (m, D) against their subjects (m,) -> (m,) in 0..1, with 0.5 at the threshold."""
    labels = np.asarray(gallery.labels)
    centre = gallery.vectors.mean(axis=0) * (labels.max() >= 10)
    faces = _unit(gallery.vectors, centre)
    step = max(1, len(faces) // 200)
    rivals = np.where(labels[::step, None] == labels, -1, faces[::step] @ faces.T).max(axis=1)
    threshold = np.quantile(rivals, 1 - false_accept_rate) if labels.max() else 0.9
    scores = np.where(subjects[:, None] == labels, _unit(probes, centre) @ faces.T, -1).max(axis=1)
    spread = max(1 - float(threshold), 1e-3)
    return np.asarray(np.clip(0.5 + 0.5 * (scores - threshold) / spread, 0, 1), np.float64)
