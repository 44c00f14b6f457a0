"""Cut a face out of a picture so that its eyes and nose land on fixed places.

A point is a complex number x + iy, which makes a rotation with scaling one multiplication.
"""

from dataclasses import dataclass
from pathlib import Path

import cv2
import dlib
import numpy as np
from numpy.typing import NDArray

from app.faces.detect import Detection, Pixels
from app.faces.exposure import evenly_exposed
from app.faces.models import ModelError

Places = NDArray[np.complex128]

# Face coordinates are the pixels of the 150 x 150 square that dlib's ResNet was trained on.
# dlib's landmarks in it: both corners of one eye, of the other, and the base of the nose.
_DLIB_LANDMARKS = np.array([111 + 46.3j, 89.6 + 47.9j, 37.1 + 46.4j, 58.4 + 47.9j, 74 + 87.8j])
_MIRRORED_ORDER = [2, 3, 0, 1, 4]
# Where YuNet's landmarks fall in it: medians over LFW photos.
_YUNET_LANDMARKS = np.array([46.8 + 45.5j, 103.2 + 45.5j, 75 + 77.7j, 51.1 + 102j, 98.9 + 102j])
INNER_FACE = np.s_[35:120, 35:115]
_FARTHEST_CORRECTION = 20  # beyond this, it is dlib that has lost the face

# dlib's predictor expects the boxes of dlib's own detector. These are such boxes, slightly
# varied, as (left, top, right, bottom) in a view with a margin around the square.
_VIEW_MARGIN = 45
_VIEW_SIZE = 150 + 2 * _VIEW_MARGIN
_SEED_BOXES = ((53, 54, 187, 188), (48, 43, 192, 187), (58, 65, 182, 189))


@dataclass(frozen=True)
class Placement:
    """Where a face is: the point z in face coordinates is at `factor * z + origin`."""

    factor: complex
    origin: complex

    @classmethod
    def fitted(cls, template: Places, observed: Places) -> "Placement":
        centred = template - template.mean()
        factor = complex(np.vdot(centred, observed) / np.vdot(centred, centred))
        return cls(factor, complex(observed.mean() - factor * template.mean()))

    @classmethod
    def of(cls, face: Detection) -> "Placement":
        return cls.fitted(_YUNET_LANDMARKS, face.landmarks @ np.array([1, 1j]))

    def cut(
        self, pixels: Pixels, corner: complex, size: tuple[int, int], *, extend: bool = False
    ) -> Pixels:
        """The rectangle of `size` (w, h) at `corner`, both in face coordinates.

        What lies outside the picture is black, or with `extend` the nearest pixel.
        """
        factor, origin = self.factor, self.factor * corner + self.origin
        if (step := int(abs(factor) + 0.3)) > 1:
            # Sampling alone would skip pixels and alias, so average them first.
            reach = origin + factor * np.array([0, size[0], 1j * size[1], complex(*size)])
            height, width = pixels.shape[:2]
            left = int(np.clip(reach.real.min() - step, 0, width - 1))
            top = int(np.clip(reach.imag.min() - step, 0, height - 1))
            right, bottom = int(reach.real.max()) + 2 * step, int(reach.imag.max()) + 2 * step
            part = pixels[top : max(bottom, 0), left : max(right, 0)]
            rows, columns = part.shape[0] // step, part.shape[1] // step
            if rows and columns:
                part = part[: rows * step, : columns * step]
                pixels = np.asarray(cv2.resize(part, (columns, rows), interpolation=cv2.INTER_AREA))
                origin = (origin - complex(left, top) - (step - 1) * (0.5 + 0.5j)) / step
                factor /= step
        matrix = [[factor.real, -factor.imag, origin.real], [factor.imag, factor.real, origin.imag]]
        warped = cv2.warpAffine(
            pixels,
            np.array(matrix),
            size,
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE if extend else cv2.BORDER_CONSTANT,
        )
        return np.asarray(warped, np.uint8)


class Aligner:
    """Not thread-safe."""

    def __init__(self, path: Path) -> None:
        try:
            self._predictor = dlib.shape_predictor(str(path))
            found = self._predict(np.zeros((_VIEW_SIZE, _VIEW_SIZE), np.uint8), _SEED_BOXES[0])
        except (RuntimeError, MemoryError, ValueError) as error:
            raise ModelError.unusable("landmarks", path) from error
        if len(found) != len(_DLIB_LANDMARKS):
            raise ModelError.unusable("landmarks", path)

    def refine(self, pixels: Pixels, rough: Placement) -> Placement:
        """Improve a placement in an RGB picture with dlib's five landmarks."""
        # YuNet underrates the tilt of a head, so one quick round comes first.
        refined = self._round(pixels, self._round(pixels, rough, 1), len(_SEED_BOXES))
        moves = (refined.factor - rough.factor) * _YUNET_LANDMARKS + refined.origin - rough.origin
        return refined if np.abs(moves).mean() < _FARTHEST_CORRECTION * abs(rough.factor) else rough

    def _round(self, pixels: Pixels, rough: Placement, boxes: int) -> Placement:
        corner = -_VIEW_MARGIN * (1 + 1j)
        colour = rough.cut(pixels, corner, (_VIEW_SIZE, _VIEW_SIZE), extend=True)
        colour = evenly_exposed(colour, colour[_VIEW_MARGIN:, _VIEW_MARGIN:][INNER_FACE])
        view = np.asarray(cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY), np.uint8)
        mirror = np.ascontiguousarray(view[:, ::-1])
        guesses = []
        for box in _SEED_BOXES[:boxes]:
            guesses.append(self._predict(view, box))
            guesses.append(_VIEW_SIZE - 1 - self._predict(mirror, box)[_MIRRORED_ORDER].conj())
        agreed = np.median(np.real(guesses), axis=0) + 1j * np.median(np.imag(guesses), axis=0)
        return Placement.fitted(_DLIB_LANDMARKS, rough.factor * (agreed + corner) + rough.origin)

    def _predict(self, view: Pixels, box: tuple[int, int, int, int]) -> Places:
        shape = self._predictor(view, dlib.rectangle(*box))
        return np.array([complex(point.x, point.y) for point in shape.parts()])
