"""The first page of a TIFF."""

import io
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, TiffImagePlugin

from app.faces.formats.depth import Samples, to_8_bits
from app.faces.formats.raster import Raster, Request, UnreadablePicture, rows_of

Tag = ExifTags.Base
Tags = TiffImagePlugin.ImageFileDirectory_v2

# None, LZW, Deflate (twice), PackBits, LZMA, Zstandard: these pack bytes, whatever they mean.
_BYTE_COMPRESSIONS = (1, 5, 8, 32946, 32773, 34925, 50000)
_MAX_CHANNELS = 8
_MAX_PIECES = 1 << 18
_MAX_BYTES_PER_PIXEL = 8  # at the pixel limit: 16-bit RGBA


class _File(TiffImagePlugin.TiffImageFile):
    def getexif(self) -> Image.Exif:
        """Only the orientation, which Pillow applies on loading: the rest may be damaged."""
        exif = Image.Exif()
        exif[Tag.Orientation] = self.tag_v2.get(Tag.Orientation, 1)
        return exif


class _Metered(io.BytesIO):
    """Stops tags that all point at the same large block from each getting a copy of it."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self.allowance = 2 * len(data) + 4096

    def read(self, size: int | None = -1, /) -> bytes:
        block = super().read(size)
        self.allowance -= len(block)
        if self.allowance < 0:
            raise ValueError("overlapping tags")
        return block


def read(data: bytes, request: Request) -> Raster:
    tags = _tags(data)
    size = tags[Tag.ImageWidth], tags[Tag.ImageLength]
    request.admit(*size)
    _check_pieces(tags, request)
    is_thumbnail = tags.get(Tag.NewSubfileType, 0) & 1 and Tag.SubIFDs in tags
    if is_thumbnail or Tag.DNGVersion in tags:
        raise UnreadablePicture("The file is a camera's raw picture. Export it as JPEG or PNG.")

    profile = tags.get(Tag.InterColorProfile)
    profile = profile if isinstance(profile, bytes) else None
    bits, kind = tags.get(Tag.BitsPerSample, (1,))[0], tags.get(Tag.SampleFormat, (1,))[0]
    photometric = tags.get(Tag.PhotometricInterpretation, 1)
    beyond_pillow = bits > 8 or kind == 2 or data.startswith(b"MM\0+")
    if (
        beyond_pillow
        and bits in (8, 16, 32, 64)
        and photometric in (0, 1, 2)
        and tags.get(Tag.Compression, 1) in _BYTE_COMPRESSIONS
    ):
        order = "<" if data.startswith(b"II") else ">"
        dtype = np.dtype(order + {2: "i", 3: "f"}.get(kind, "u") + str(bits // 8))
        rows = to_8_bits(_samples(data, tags, dtype, request), size, inverted=photometric == 0)
        return Raster(size, rows, tags.get(Tag.Orientation, 1), profile)

    image = _File(io.BytesIO(data))
    image.load()
    rows = rows_of(image)
    if image.mode.startswith(("I", "F")):  # 12 bits, packed
        wide = rows
        rows = to_8_bits(lambda top, bottom: np.asarray(wide(top, bottom))[..., None], image.size)
    return Raster(image.size, rows, profile=profile)


def _tags(data: bytes) -> Tags:
    is_big = b"+" in data[2:4]
    # Pillow recognizes a BigTIFF header only in the little-endian spelling.
    tags = Tags(b"II+\0" + data[4:16] if is_big else data[:8], prefix=data[:2])
    file = _Metered(data)
    file.seek(tags.next)
    tags.load(file)
    return tags


def _check_pieces(tags: Tags, request: Request) -> None:
    """Strips and tiles are unpacked one by one, so their number and size set the work."""
    width, height = tags[Tag.ImageWidth], tags[Tag.ImageLength]
    listed = len(tags.get(Tag.StripOffsets) or tags[Tag.TileOffsets])
    piece = width, tags.get(Tag.RowsPerStrip, height)
    if Tag.TileWidth in tags:
        piece = tags[Tag.TileWidth], tags[Tag.TileLength]
        request.admit(*piece)
    needed = -(-width // piece[0]) * -(-height // piece[1])
    if not needed <= listed <= min(_MAX_CHANNELS * needed, _MAX_PIECES):
        raise ValueError("wrong number of strips or tiles")


def _samples(data: bytes, tags: Tags, dtype: np.dtype[Any], request: Request) -> Samples:
    """Samples of any type and layout.

    Pillow knows few of them. So it unpacks each plane as if that were a wider 8-bit grey
    picture, and the bytes get their meaning here.
    """
    width, height = tags[Tag.ImageWidth], tags[Tag.ImageLength]
    channels = tags.get(Tag.SamplesPerPixel, 1)
    count = channels if tags.get(Tag.PlanarConfiguration) == 2 else 1
    pixel_bytes = channels // count * dtype.itemsize
    tiled = Tag.TileWidth in tags
    run = tags[Tag.TileWidth] if tiled else width  # predictors start afresh in each tile
    padded = -(-width // run) * run
    unpacked = padded * max(height, tags.get(Tag.TileLength, 0)) * channels * dtype.itemsize
    if channels > _MAX_CHANNELS or unpacked > _MAX_BYTES_PER_PIXEL * max(
        request.max_pixels, 1 << 20
    ):
        raise UnreadablePicture(
            f"The TIFF has too much data: {width} x {height} pixels in {channels} channels of "
            f"{8 * dtype.itemsize} bits. Save it with 8 bits a channel, or smaller."
        )

    layout: dict[int, Sequence[int]] = {
        Tag.ImageWidth: [padded * pixel_bytes],
        Tag.ImageLength: [height],
        Tag.BitsPerSample: [8],
        Tag.Compression: [tags.get(Tag.Compression, 1)],
        Tag.PhotometricInterpretation: [1],
    }
    if tiled:
        layout |= {Tag.TileWidth: [run * pixel_bytes], Tag.TileLength: [tags[Tag.TileLength]]}
        lists = Tag.TileOffsets, Tag.TileByteCounts
    else:
        layout[Tag.RowsPerStrip] = [min(tags.get(Tag.RowsPerStrip, height), height)]
        lists = Tag.StripOffsets, Tag.StripByteCounts
    pieces = len(tags[lists[0]]) // count
    planes = []
    for plane in range(count):
        share: dict[int, Sequence[int]] = {
            tag: tags[tag][plane * pieces :][:pieces] for tag in lists if tag in tags
        }
        image = _File(io.BytesIO(_retag(data, layout | share)))
        # Given its memory, Pillow does not mistake these bytes for too many pixels.
        image.im = Image.new("L", image.size).im
        image.load()
        planes.append(rows_of(image))

    predictor = tags.get(Tag.Predictor, 1)
    colours = 3 if tags.get(Tag.PhotometricInterpretation) == 2 else 1
    used = colours + (tags.get(Tag.ExtraSamples, (0,))[0] in (1, 2))

    def samples(top: int, bottom: int) -> NDArray[Any]:
        shape = (-1, run, pixel_bytes)
        runs = [np.asarray(rows(top, bottom)).reshape(shape) for rows in planes]
        values = np.concatenate([_values(octets, dtype, predictor) for octets in runs], axis=2)
        return values.reshape(bottom - top, padded, channels)[:, :width, :used]

    return samples


def _values(octets: NDArray[np.uint8], dtype: np.dtype[Any], predictor: int) -> NDArray[Any]:
    """(runs, pixels, bytes) as stored -> (runs, pixels, channels)."""
    runs, pixels, _ = octets.shape
    if predictor == 2:  # each sample is the difference from its left neighbour
        unsigned = np.dtype(f"u{dtype.itemsize}")
        differences = octets.view(unsigned.newbyteorder(dtype.byteorder))
        return differences.cumsum(axis=1, dtype=unsigned).view(dtype.newbyteorder("="))
    if predictor == 3:  # differences of bytes, which are grouped from most significant to least
        grouped = octets.reshape(runs, pixels * dtype.itemsize, -1).cumsum(axis=1, dtype=np.uint8)
        ordered = grouped.reshape(runs, dtype.itemsize, -1).transpose(0, 2, 1).copy()
        return ordered.view(dtype.newbyteorder(">")).reshape(runs, pixels, -1)
    return octets.view(dtype)


def _retag(data: bytes, tags: dict[int, Sequence[int]]) -> bytes:
    """The same file, described by these tags instead of its own."""
    entries, lists = b"", b""
    for tag, values in sorted(tags.items()):
        value = values[0] if len(values) == 1 else len(data) + len(lists)
        entries += struct.pack("<HHII", tag, 4, len(values), value)
        lists += struct.pack(f"<{len(values)}I", *values)
    header = b"II*\0" + struct.pack("<I", len(data) + len(lists))
    directory = struct.pack("<H", len(tags)) + entries + bytes(4)
    return b"".join([header, memoryview(data)[8:], lists, directory])
