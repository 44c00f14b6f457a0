"""Samples of more than 8 bits, brought to 8.

A file's sample type says little about its range: cameras put 12 bits in 16, and floats may
run to 1 or to 255. So black and white are inferred from the samples.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from app.faces.formats.raster import bands

Samples = Callable[[int, int], NDArray[Any]]  # (top, bottom) -> (rows, width, 1 to 4 channels)

_OVERSHOOT = 0.25  # of the samples' spread: sharpening and resampling leave floats out of range


def to_8_bits(
    samples: Samples, size: tuple[int, int], *, white: int | None = None, inverted: bool = False
) -> Callable[[int, int], Image.Image]:
    """Rows for a `Raster`. `white` is for formats that state it. Channel 2 or 4 is alpha."""
    channels = samples(0, 1).shape[2]
    colours = 3 if channels > 2 else 1
    ranges = [(0.0, white) if white else _range(samples, size, slice(colours))] * colours
    if channels > colours:
        ranges.append(_range(samples, size, slice(colours, None)))
    lows, highs = np.array(ranges, float).T

    def rows(top: int, bottom: int) -> Image.Image:
        with np.errstate(all="ignore"):
            levels = (samples(top, bottom) - lows) * (255 / (highs - lows)) + 0.5
            # Unlike clip, fmax also turns NaN into black.
            pixels = np.fmin(np.fmax(levels, 0, out=levels), 255, out=levels).astype(np.uint8)
        if inverted:
            pixels[..., :colours] ^= 255
        return Image.fromarray(pixels[..., 0] if channels == 1 else pixels)

    return rows


def _range(samples: Samples, size: tuple[int, int], channels: slice) -> tuple[float, float]:
    """The values that stand for black and white."""
    low, high = np.inf, -np.inf
    dtype = samples(0, 1).dtype
    # 8-bit data is widened by a factor of 257 or 256, which shows however dark the picture is.
    factors = [257, 256] if dtype.kind == "u" and dtype.itemsize == 2 else []
    for top, bottom in bands(size):
        band = samples(top, bottom)[..., channels]
        if dtype.kind == "f":
            band = band[np.isfinite(band)]
        if band.size:
            low, high = min(low, float(band.min())), max(high, float(band.max()))
        factors = [factor for factor in factors if not (band % factor).any()]
    if low > high:
        raise ValueError("no finite sample")
    if factors:
        return 0, 255 * factors[0]
    if dtype.kind == "f":
        return _float_range(low, high)
    if -low <= 0.05 * high:  # a little below 0 is noise around the black level
        return 0, min(_full_scale(high), np.iinfo(dtype).max)
    half = (_full_scale(2 * max(high, -low - 1)) + 1) // 2
    return -half, half - 1


def _full_scale(peak: float) -> int:
    """White at the smallest usual bit depth that holds `peak`."""
    bits = max(8, int(peak).bit_length())
    return (1 << (bits + bits % 2 if bits < 16 else bits)) - 1


def _float_range(low: float, high: float) -> tuple[float, float]:
    slack = _OVERSHOOT * (high - low)
    usual = [(0, 1), (-1, 1)] if high < 16 else [(0, 255), (0, _full_scale(high))]
    for black, white in usual:
        if black - slack <= low and high <= white + slack:
            return black, white
    return min(low, 0), max(high, 0)
