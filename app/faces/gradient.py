"""Pooled maps of edge orientation, which change little with the light."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from app.faces.pixels import resized, unit_rows

VERSION = 1
SIZE = (56, 64)


def describe(crops: Sequence[NDArray[np.uint8]]) -> NDArray[np.float32]:
    """Grey crops of any sizes -> (k, D) of unit length."""
    down, across = np.gradient(np.log(resized(crops, SIZE) + 4), axis=(1, 2))
    length = np.hypot(down, across) + 0.02
    angles = np.arange(8, dtype=np.float32)[:, None, None, None] * np.float32(np.pi / 4)
    maps = np.maximum((across * np.cos(angles) + down * np.sin(angles)) / length, 0) ** 3
    cells = maps.reshape(8, len(crops), 16, 4, 14, 4).mean(axis=(3, 5))
    return unit_rows(np.sqrt(cells).swapaxes(0, 1).reshape(len(crops), 8 * 16 * 14))
