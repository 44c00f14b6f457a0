"""Is this picture this subject?"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from app.recognition.strangers import similarity

if TYPE_CHECKING:
    from app.recognition.gallery import Gallery


def verify(
    gallery: "Gallery",
    probes: NDArray[np.float32],
    subject: int,
    *,
    false_accept_rate: float,
    face: int | None = None,
) -> NDArray[np.float64]:
    """Probes (m, D) -> (m,) similarity to one subject, with 0.5 at the threshold."""
    subjects = np.full(len(probes), subject)
    return similarity(gallery, probes, subjects, false_accept_rate=false_accept_rate)
