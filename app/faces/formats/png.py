"""PNG. We walk the chunks and Pillow unpacks the pixels.

Its own reader gives up on a damaged or large text chunk, skips the pixels' checksum, and drops
the low byte of 16-bit colour, where a 10- or 12-bit camera keeps most of the picture.
"""

import struct
import zlib
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from app.faces.formats.depth import to_8_bits
from app.faces.formats.raster import Raster, Request, exif_orientation, rows_of

_MODES = {0: "L", 2: "RGB", 3: "P", 4: "LA", 6: "RGBA"}
_CHUNK = struct.Struct(">I4s")
_HEADER = struct.Struct(">IIBBxxB")
_WANTED = frozenset([b"IHDR", b"PLTE", b"IDAT", b"eXIf", b"iCCP"])
_MAX_PROFILE_BYTES = 4 << 20


def read(data: bytes, request: Request) -> Raster:
    chunks = _chunks(data)
    width, height, bits, colour_type, interlaced = _HEADER.unpack(chunks[b"IHDR"])
    request.admit(width, height)
    size, mode, stream = (width, height), _MODES[colour_type], chunks[b"IDAT"]
    row_bytes = (width * len(mode) * bits + 7) // 8

    def unpack(mode: str, layout: str) -> Image.Image:
        image = Image.frombytes(mode, size, stream, "zip", layout, interlaced)
        # If the stream ends early, Pillow leaves the rest at zero without a word.
        corner = image.getpixel((width - 1, height - 1))
        is_zero = not any(corner) if isinstance(corner, tuple) else not corner
        if is_zero and not _inflates_to(stream, height * (1 + row_bytes)):
            raise ValueError("too few rows")
        return image

    if bits == 16:
        if mode in ("L", "LA"):
            parts = [unpack("LA", "LA") if mode == "L" else unpack("RGBA", "RGBA")]
        else:  # Pillow has no wider pixel, so the high and the low bytes take a pass each.
            parts = [unpack(mode, f"{mode};16B"), unpack(mode, f"{mode};16L")]

        def samples(top: int, bottom: int) -> NDArray[Any]:
            octets = np.stack([np.asarray(rows_of(part)(top, bottom)) for part in parts], axis=-1)
            return octets.reshape(bottom - top, width, -1).view(">u2")

        rows = to_8_bits(samples, size)
    else:
        layout = mode if bits == 8 else f"{mode};{bits}"
        image = unpack("1", "1") if layout == "L;1" else unpack(mode, layout)
        if mode == "P":
            image.putpalette(bytes(chunks[b"PLTE"]))
        rows = rows_of(image)

    exif, profile = chunks.get(b"eXIf"), chunks.get(b"iCCP")
    orientation = exif_orientation(bytes(exif)) if exif else 1
    return Raster(size, rows, orientation, _inflate(profile) if profile else None)


def _chunks(data: bytes) -> dict[bytes, bytearray]:
    """The bodies of the chunks that we use, joined by type. Damaged ones are left out."""
    chunks: dict[bytes, bytearray] = {}
    view, position = memoryview(data), 8
    while position + 8 <= len(data):
        length, kind = _CHUNK.unpack_from(data, position)
        if kind == b"IEND" or not kind.isalpha():
            break
        end = position + 8 + length
        if kind in _WANTED:
            checksum = data[end : end + 4]
            if zlib.crc32(view[position + 4 : end]).to_bytes(4).startswith(checksum):
                chunks.setdefault(kind, bytearray()).extend(view[position + 8 : end])
            elif kind == b"IDAT":
                raise ValueError("bad checksum")
        position = end + 4
    return chunks


def _inflates_to(stream: bytearray, length: int) -> bool:
    inflater = zlib.decompressobj()
    for start in range(0, len(stream), 4096):  # each piece makes at most 4 MB
        length -= len(inflater.decompress(stream[start : start + 4096]))
        if length <= 0 or inflater.eof:
            break
    return length <= 0


def _inflate(chunk: bytearray) -> bytes | None:
    with suppress(zlib.error):
        return zlib.decompressobj().decompress(chunk.partition(b"\0")[2][1:], _MAX_PROFILE_BYTES)
    return None
