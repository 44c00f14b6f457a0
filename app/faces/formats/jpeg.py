"""JPEG, and the first picture of an MPO."""

import io
import re
from typing import NamedTuple

from PIL import Image, JpegImagePlugin

from app.faces.formats.raster import Raster, Request, UnreadablePicture, exif_orientation, rows_of

_MARKER = re.compile(rb"\xff[\xc0-\xcf\xda-\xfe]")
_SCAN = re.compile(rb"\xff\xda\x00[\x08\x0a\x0c\x0e]")
_END = b"\xff\xd9"
_MAX_SEGMENTS = 5000
_MAX_SCANS = 32  # at the pixel limit, and more below it; encoders write 10 to 18


class _Parts(NamedTuple):
    stream: bytes  # the file without its metadata
    exif: bytes
    profile: bytes


def read(data: bytes, request: Request) -> Raster:
    stream, exif, profile = _split(data)
    image = JpegImagePlugin.JpegImageFile(io.BytesIO(stream))
    width, height = full_size = image.size
    request.admit(width, height)
    progressive = "progressive" in image.info
    # Each scan is a pass over every pixel, and may take only a few bytes.
    if progressive and len(_SCAN.findall(stream)) * width * height > _MAX_SCANS * max(
        request.max_pixels, 120_000_000
    ):
        raise UnreadablePicture("The JPEG has too many progressive scans. Save it again.")

    factor = request.reduction(width, height)
    draft = ("L" if request.grey and not profile else None, (width // factor, height // factor))

    def load(image: Image.Image) -> Image.Image:
        image.draft(*draft)
        image.load()
        return image

    try:
        loaded = load(image)
    except OSError:
        image.close()
        if progressive and _finished_channels(stream) < image.layers:
            raise
        # If only the end marker is missing, what comes before a new one changes no pixel.
        loaded, other = (
            load(JpegImagePlugin.JpegImageFile(io.BytesIO(stream + filler + _END)))
            for filler in (b"", b"\xaa\x55\xdb" * 32)
        )
        if loaded != other:
            raise
    return Raster(loaded.size, rows_of(loaded), exif_orientation(exif), profile or None, full_size)


def _split(data: bytes) -> _Parts:
    """Take the metadata out: Pillow would parse all of it, and fail on some that is damaged."""
    kept, exif, position = [data[:2]], b"", 2
    profile: list[bytes] = []
    for _ in range(_MAX_SEGMENTS):
        found = _MARKER.search(data, position)
        if found is None:
            break
        start = found.start()
        marker = data[start + 1]
        if marker == 0xDA:
            stream = b"".join([*kept, memoryview(data)[start:]])
            return _Parts(stream, exif, b"".join(piece[2:] for piece in sorted(profile)))
        position = start + 2 + int.from_bytes(data[start + 2 : start + 4])
        body = data[start + 4 : position]
        if body.startswith(b"Exif\0") and marker == 0xE1:
            exif = exif or body[6:]
        elif body.startswith(b"ICC_PROFILE\0") and marker == 0xE2:
            profile.append(body[12:])
        # The JFIF and Adobe segments tell the decoder which colour space the samples are in.
        elif marker < 0xE0 or (body.startswith((b"JFIF", b"Adobe")) and len(body) >= 12):
            kept.append(data[start:position])
    raise ValueError("no scan")


def _finished_channels(stream: bytes) -> int:
    """How many channels have the scan that brings their finest detail to its lowest bit."""
    finished: set[int] = set()
    for scan in _SCAN.finditer(stream):
        header = stream[scan.end() : scan.end() + scan[0][-1] - 2]
        if header[-2] == 63 and header[-1] & 0x0F == 0:
            finished.update(header[1:-3:2])
    return len(finished)
