"""The three models behind one door. Importing this loads OpenCV and dlib; models load on use."""

from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray

from app.faces import deep
from app.faces.align import Aligner, Placement
from app.faces.detect import Detection, Detector, Pixels, Points
from app.faces.models import ModelPaths
from app.faces.resnet import ResNet

# Brows to chin and cheek to cheek, in face coordinates: the usual crop of the research sets.
_CROP_CORNER = 25 + 16j
_CROP_SIZE = (100, 116)
# Where the caller says that there is a face, less evidence will do.
_PLAUSIBLE = 0.6


class FaceFinder:
    """Takes RGB pixels (h, w, 3) throughout. Not thread-safe."""

    def __init__(self, models: ModelPaths) -> None:
        self._models = models

    @cached_property
    def _detector(self) -> Detector:
        return Detector(self._models.locate("detector"))

    @cached_property
    def _aligner(self) -> Aligner:
        return Aligner(self._models.locate("landmarks"))

    @cached_property
    def _embedder(self) -> ResNet:
        return ResNet(self._models.locate("embedder"))

    def find(self, pixels: Pixels) -> list[Detection]:
        """Every face, largest first."""
        return self._detector.find(pixels)

    def find_in(self, pixels: Pixels, corners: Points) -> Detection | None:
        """The face that a rectangle (2, 2) names, however tightly or loosely it is drawn."""
        # Searching the whole picture gives the very vector that it would give as a probe.
        inside = [
            face
            for face in self.find(pixels)
            if (corners[0] <= face.centre).all() and (face.centre <= corners[1]).all()
        ]
        if inside:
            return max(inside, key=lambda face: face.overlap(corners))
        doubtful = self._detector.look_at(pixels, corners)
        return (
            doubtful if doubtful and not doubtful.turns and doubtful.score >= _PLAUSIBLE else None
        )

    def place(self, pixels: Pixels, face: Detection) -> Placement:
        return self._aligner.refine(pixels, Placement.of(face))

    def crop(self, pixels: Pixels, face: Detection) -> Pixels:
        """The face as an upright grey crop."""
        cut = self.place(pixels, face).cut(pixels, _CROP_CORNER, _CROP_SIZE, extend=True)
        return np.asarray(cv2.cvtColor(cut, cv2.COLOR_RGB2GRAY), np.uint8)

    def embed(self, pixels: Pixels, face: Detection) -> NDArray[np.float32]:
        return deep.describe(self._embedder, pixels, self.place(pixels, face))

    def embed_crop(self, pixels: Pixels) -> NDArray[np.float32]:
        """For a picture that is known to be one face, even if the detector sees none."""
        height, width = pixels.shape[:2]
        face = self.find_in(pixels, np.array([(0, 0), (width, height)], np.float64))
        if face:
            return self.embed(pixels, face)
        factor = (width * height) ** 0.5 / _CROP_SIZE[0]
        middle = _CROP_CORNER + complex(*_CROP_SIZE) / 2
        assumed = Placement(factor, complex(width - 1, height - 1) / 2 - factor * middle)
        return deep.describe(self._embedder, pixels, assumed)
