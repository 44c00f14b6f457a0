"""Small JPEGs that any browser shows, whatever format the original has."""

import io
from math import ceil

from PIL import Image

from app.faces.decode import Picture, decode

_MARGIN = 0.15  # of a box's longer side: a face is easier to recognize with its outline
_FIRST_TRY = 4  # enough detail for a face that spans a quarter of the picture


def preview(
    data: bytes, *, box: tuple[int, int, int, int] | None, size: int, max_pixels: int
) -> bytes:
    """The upright picture, at most `size` pixels a side and without metadata.

    With `box` (x, y, width, height in the upright picture), only that part and a margin.
    Raises UnreadablePicture.
    """
    picture = decode(data, max_pixels=max_pixels, at_least=size * (_FIRST_TRY if box else 1))
    left, top, right, bottom = _region(picture, box)
    shrink = min(1, size / max(right - left, bottom - top))
    if picture.pixels.shape[1] < shrink * picture.width:
        needed = int(shrink * min(picture.width, picture.height)) + 1
        picture = decode(data, max_pixels=max_pixels, at_least=needed)

    target = max(1, round((right - left) * shrink)), max(1, round((bottom - top) * shrink))
    rows, columns = picture.pixels.shape[:2]
    x0, x1 = (x * columns / picture.width for x in (left, right))
    y0, y1 = (y * rows / picture.height for y in (top, bottom))
    part = Image.fromarray(picture.pixels[int(y0) : ceil(y1), int(x0) : ceil(x1)])
    exact = x0 % 1, y0 % 1, x1 - int(x0), y1 - int(y0)
    image = part.resize(target, Image.Resampling.LANCZOS, exact)
    out = io.BytesIO()
    image.save(out, "JPEG", quality=88)
    return out.getvalue()


def _region(picture: Picture, box: tuple[int, int, int, int] | None) -> tuple[int, int, int, int]:
    """(left, top, right, bottom) inside the picture; all of it if the box misses it."""
    if box is not None:
        x, y, width, height = box
        margin = round(_MARGIN * max(width, height))
        left, right = max(0, x - margin), min(picture.width, x + width + margin)
        top, bottom = max(0, y - margin), min(picture.height, y + height + margin)
        if left < right and top < bottom:
            return left, top, right, bottom
    return 0, 0, picture.width, picture.height
