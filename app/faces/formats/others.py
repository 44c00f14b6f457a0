"""The formats that their libraries read with little help. Each library is loaded on first use."""

import io
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from app.faces.formats.depth import to_8_bits
from app.faces.formats.raster import Raster, Request, exif_orientation, rows_of

_LARGE_WEBP = 30_000_000  # pixels
_EXIF_ITEM = re.compile(rb"(infe(?:\x02.{7}|\x03.{9}))Exif", re.DOTALL)


def read_bmp(data: bytes, request: Request) -> Raster:
    from PIL.BmpImagePlugin import BmpImageFile

    return _load(BmpImageFile(io.BytesIO(data)), request)


def read_gif(data: bytes, request: Request) -> Raster:
    from PIL.GifImagePlugin import GifImageFile

    # Opening may already allocate the canvas, here and for WebP.
    request.admit(*(max(1, int.from_bytes(data[at : at + 2], "little")) for at in (6, 8)))
    return _load(GifImageFile(io.BytesIO(data)), request)


def read_webp(data: bytes, request: Request) -> Raster:
    from PIL.WebPImagePlugin import WebPImageFile

    if data[12:16] == b"VP8X":
        request.admit(*(1 + int.from_bytes(data[at : at + 3], "little") for at in (24, 27)))
    image = WebPImageFile(io.BytesIO(data))
    if image.width * image.height <= _LARGE_WEBP or image.is_animated:
        return _load(image, request)

    # Pillow reads every WebP as an animation, holding four copies of the canvas.
    import cv2

    request.admit(*image.size)
    pixels = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    if pixels is None:
        raise ValueError("undecodable")
    order = [2, 1, 0, 3][: pixels.shape[2]]
    return _raster(image, lambda top, bottom: Image.fromarray(pixels[top:bottom, :, order]))


def read_avif(data: bytes, request: Request) -> Raster:
    from PIL.AvifImagePlugin import AvifImageFile

    # The container holds the orientation, which Pillow hands on as EXIF. The file's own EXIF
    # adds nothing, and fails the whole file if damaged, so its item gets an unknown type.
    return _load(AvifImageFile(io.BytesIO(_EXIF_ITEM.sub(rb"\1skip", data))), request)


def read_heic(data: bytes, request: Request) -> Raster:
    import pillow_heif

    file = pillow_heif.open_heif(data)
    primary = file[file.primary_index]
    request.admit(*primary.size)
    # libheif applies the container's orientation. The EXIF tag only repeats it.
    pixels = np.atleast_3d(np.asarray(primary))[:, : primary.size[0]]

    def samples(top: int, bottom: int) -> NDArray[Any]:
        return pixels[top:bottom]

    def rows(top: int, bottom: int) -> Image.Image:
        return Image.frombytes(
            primary.mode, (primary.size[0], bottom - top), pixels[top:bottom].tobytes()
        )

    profile = primary.info.get("icc_profile")
    return Raster(
        primary.size,
        rows if pixels.itemsize == 1 else to_8_bits(samples, primary.size, white=65535),
        profile=profile if isinstance(profile, bytes) else None,
    )


def _load(image: Image.Image, request: Request) -> Raster:
    request.admit(*image.size)
    image.load()
    return _raster(image, rows_of(image))


def _raster(image: Image.Image, rows: Callable[[int, int], Image.Image]) -> Raster:
    orientation = exif_orientation(image.info.get("exif", b""))
    return Raster(image.size, rows, orientation, image.info.get("icc_profile"))
