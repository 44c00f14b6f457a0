"""`deep` features: dlib's embedding of an aligned face, averaged with that of its mirror image."""

import numpy as np
from numpy.typing import NDArray

from app.faces.align import INNER_FACE, Placement
from app.faces.exposure import evenly_exposed
from app.faces.resnet import CHIP_SIZE, ResNet

VERSION = 1


def describe(net: ResNet, pixels: NDArray[np.uint8], placement: Placement) -> NDArray[np.float32]:
    """One face of an RGB picture -> (128,)."""
    chip = placement.cut(pixels, 0, (CHIP_SIZE, CHIP_SIZE))
    chip = evenly_exposed(chip, chip[INNER_FACE])
    # One face at a time: in a larger product, rounding would depend on the rest of the batch.
    return np.asarray(net(np.stack([chip, chip[:, ::-1]])).mean(axis=0), np.float32)
