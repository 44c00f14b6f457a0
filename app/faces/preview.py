"""Small JPEGs that any browser shows, whatever format the original has."""

import io

from PIL import Image

from app.faces.decode import decode

_MARGIN = 0.15  # of a box's longer side: a face is easier to recognize with its outline


def preview(
    data: bytes, *, box: tuple[int, int, int, int] | None, size: int, max_pixels: int
) -> bytes:
    """The upright picture, or the face in `box`, at most `size` pixels a side, without metadata."""
    picture = decode(data, max_pixels=max_pixels)
    image = Image.fromarray(picture.pixels)
    if box is not None:
        x, y, width, height = box
        image = image.crop((x, y, x + width, y + height))
    image.thumbnail((size, size), Image.Resampling.LANCZOS)
    out = io.BytesIO()
    image.save(out, "JPEG", quality=88)
    return out.getvalue()
