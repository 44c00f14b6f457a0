"""The three models were trained on well-exposed photos and fail in deep shadow."""

import cv2
import numpy as np
from numpy.typing import NDArray

_HIGHLIGHTS = 0.9  # of white
_SHADOWS = 0.35  # the least that the darkest quarter is lifted to
_DIMMEST_WHITE = 16  # amplifying anything darker would only raise noise


def evenly_exposed(
    pixels: NDArray[np.uint8], metered: NDArray[np.uint8], *, lowest_gamma: float = 0.35
) -> NDArray[np.uint8]:
    """Brighten RGB pixels and lift their shadows, as far as their part `metered` needs it."""
    step = 1 + max(metered.shape[:2]) // 48
    levels = np.sort(metered[::step, ::step].max(axis=2), axis=None)
    shadow, highlight = levels[len(levels) // 4], levels[len(levels) * 99 // 100]
    white = np.clip(highlight / _HIGHLIGHTS, _DIMMEST_WHITE, 255)
    gamma = np.log(_SHADOWS) / np.log(np.clip(shadow / white, 0.004, 0.99))
    curve = 255 * np.minimum(np.arange(256) / white, 1) ** np.clip(gamma, lowest_gamma, 1)
    return np.asarray(cv2.LUT(pixels, curve.round().astype(np.uint8)), np.uint8)
