"""Bytes in, upright 8-bit pixels out."""

import io
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps


class UnreadablePicture(ValueError):
    """The message is for the user: it names the cause and the remedy."""


@dataclass(frozen=True, slots=True)
class Picture:
    pixels: NDArray[np.uint8]
    width: int
    height: int
    media_type: str


def decode(
    data: bytes, *, max_pixels: int = 120_000_000, at_least: int | None = None, grey: bool = False
) -> Picture:
    try:
        file = Image.open(io.BytesIO(data), formats=["PNG", "JPEG", "PPM", "BMP", "GIF", "TIFF"])
        if file.width * file.height > max_pixels:
            raise ValueError("too many pixels")
        image = ImageOps.exif_transpose(file).convert("L" if grey or file.mode == "L" else "RGB")
    except Exception as error:
        raise UnreadablePicture("The file is not a readable picture. Save it again.") from error
    return Picture(np.array(image), image.width, image.height, file.get_format_mimetype() or "")
