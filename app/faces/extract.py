"""Picture files in, one vector per face out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from app.faces import choose, framing, gradient, pixels
from app.faces.decode import Picture, UnreadablePicture, decode
from app.faces.models import ModelError, ModelPaths
from app.faces.recipe import Box, Features, Recipe

if TYPE_CHECKING:
    from app.faces.finder import FaceFinder

__all__ = ["Extraction", "Extractor", "Face", "ModelError", "ModelPaths"]

# Pixels needed on the shorter side. Larger pictures are decoded reduced.
_TO_SEARCH = 3000
_TO_JUDGE = 320
_TO_DESCRIBE = 160

_JUDGED_PICTURES = 24
_SURELY_A_CROP = 64  # pixels on the longer side
_SMALLEST_CROP = 6

_BLANK = "The picture is blank: it is one shade all over. Check the camera or the export."
_TOO_SMALL = "The picture is too small to show a face. Send a larger one."
_NO_FACE = "No face was found. A face should be 40 pixels or wider and turned towards the camera."
_NO_FACE_IN_BOX = "No face was found in the box. Give it in pixels of the upright picture."
_BOX_OUTSIDE = "The box lies outside the picture. Give it in pixels of the upright picture."
_SEVERAL = "The picture shows {} faces and none clearly dominates. Name one by its box, or crop."
_SCENE = (
    "This looks like a whole scene, but the gallery takes each picture as one cropped face, so "
    "the result may be wrong. Crop the picture to the face, or turn on the gallery's detection."
)


@dataclass(frozen=True)
class Face:
    box: Box | None
    confidence: float | None  # the detector's
    vector: NDArray[np.float32]


@dataclass(frozen=True)
class Extraction:
    faces: list[Face] = field(default_factory=list)  # largest first
    status: Literal["ok", "no_face", "unreadable", "several_faces"] = "ok"
    reason: str | None = None
    warning: str | None = None
    width: int = 0
    height: int = 0
    media_type: str = "application/octet-stream"
    candidates: list[Box] = field(default_factory=list)  # for "several_faces"


@dataclass(frozen=True)
class _Cut:
    """A face that is described (`deep`), or a grey crop that waits for the rest of its batch."""

    box: Box | None
    confidence: float | None
    vector: NDArray[np.float32] | None = None
    crop: NDArray[np.uint8] | None = None


_Read = tuple[Extraction, list[_Cut]]


class Extractor:
    """Not thread-safe. A picture's vectors do not depend on the others in its batch."""

    def __init__(self, models: ModelPaths, max_pixels: int) -> None:
        self._models = models
        self._max_pixels = max_pixels

    @cached_property
    def _finder(self) -> "FaceFinder":
        from app.faces.finder import FaceFinder  # galleries of crops never need OpenCV or dlib

        return FaceFinder(self._models)

    def choose(
        self,
        pictures: Sequence[bytes],
        *,
        features: Features | None = None,
        detect: bool | None = None,
    ) -> Recipe | None:
        """Fill in whichever is None from the pictures. None if no picture is readable."""
        readable: list[Picture] = []
        for data in pictures:
            try:
                readable.append(decode(data, max_pixels=self._max_pixels, at_least=_TO_JUDGE))
            except UnreadablePicture:
                continue
        if not readable:
            return None
        if detect or (features and detect is not None):
            return Recipe(features or "deep", detect)
        telling = [picture for picture in readable if not framing.is_blank(picture.pixels)]
        small = all(max(picture.width, picture.height) <= _SURELY_A_CROP for picture in telling)
        if not telling or (features and small):
            return Recipe(features or "gradient", False)
        count = min(len(telling), _JUDGED_PICTURES)
        sample = [telling[index * len(telling) // count] for index in range(count)]
        seen = [choose.impression(self._finder, _rgb(picture.pixels)) for picture in sample]
        return choose.choose(seen, features, detect)

    def extract(self, recipe: Recipe, pictures: Sequence[bytes]) -> list[Extraction]:
        """Every face of each picture."""
        return _described(recipe, [self._read(recipe, data, None, one=False) for data in pictures])

    def extract_one_each(
        self, recipe: Recipe, pictures: Sequence[bytes], boxes: Sequence[Box | None]
    ) -> list[Extraction]:
        """The face that each box names or, where there is no box, the clearly dominant face."""
        pairs = zip(pictures, boxes, strict=True)
        return _described(recipe, [self._read(recipe, data, box, one=True) for data, box in pairs])

    def _read(self, recipe: Recipe, data: bytes, box: Box | None, *, one: bool) -> _Read:
        try:
            picture = decode(
                data,
                max_pixels=self._max_pixels,
                at_least=_TO_SEARCH if recipe.detect or box else _TO_DESCRIBE,
                grey=recipe.features != "deep" and not recipe.detect,
            )
        except UnreadablePicture as error:
            return Extraction(status="unreadable", reason=str(error)), []
        facts = Extraction(
            width=picture.width, height=picture.height, media_type=picture.media_type
        )
        if box and (box := box.within(picture.width, picture.height)) is None:
            return _faceless(facts, _BOX_OUTSIDE)
        if framing.is_blank(picture.pixels):
            return _faceless(facts, _BLANK)
        if recipe.detect:
            return self._search(recipe, picture, facts, box, one=one)
        return self._take_whole(recipe, picture, facts, box)

    def _take_whole(
        self, recipe: Recipe, picture: Picture, facts: Extraction, box: Box | None
    ) -> _Read:
        crop = picture.pixels
        if box:
            (left, top), (right, bottom) = _corners(box, picture).round().astype(int)
            crop = crop[top:bottom, left:right].copy()  # lets go of the whole picture
        if min(crop.shape[:2]) < _SMALLEST_CROP:
            return _faceless(facts, _NO_FACE_IN_BOX if box else _TOO_SMALL)
        if box and framing.is_blank(crop):
            return _faceless(facts, _NO_FACE_IN_BOX)
        if not box and not framing.is_ordinary_crop(picture.width, picture.height):
            faces = self._finder.find(_rgb(crop))
            found = [face.box(crop, picture.width, picture.height) for face in faces]
            if framing.is_scene(picture.width, picture.height, found):
                facts = replace(facts, warning=_SCENE)
        if recipe.features == "deep":
            return facts, [_Cut(box, None, vector=self._finder.embed_crop(_rgb(crop)))]
        return facts, [_Cut(box, None, crop=crop)]

    def _search(
        self, recipe: Recipe, picture: Picture, facts: Extraction, box: Box | None, *, one: bool
    ) -> _Read:
        finder, rgb = self._finder, _rgb(picture.pixels)
        if box:
            named = finder.find_in(rgb, _corners(box, picture))
            faces = [named] if named else []
        else:
            faces = finder.find(rgb)
        if not faces:
            return _faceless(facts, _NO_FACE_IN_BOX if box else _NO_FACE)
        boxes = [face.box(rgb, picture.width, picture.height) for face in faces]
        if one:
            taken = framing.dominant(picture.width, picture.height, boxes)
            if taken is None:
                reason = _SEVERAL.format(len(faces))
                return replace(facts, status="several_faces", reason=reason, candidates=boxes), []
            faces, boxes = [faces[taken]], [boxes[taken]]
        return facts, [
            _Cut(found, face.score, vector=finder.embed(rgb, face))
            if recipe.features == "deep"
            else _Cut(found, face.score, crop=finder.crop(rgb, face))
            for face, found in zip(faces, boxes, strict=True)
        ]


def _described(recipe: Recipe, reads: list[_Read]) -> list[Extraction]:
    crops = [cut.crop for _, cuts in reads for cut in cuts if cut.crop is not None]
    describe = pixels.describe if recipe.features == "pixels" else gradient.describe
    vectors = iter(describe(crops) if crops else ())

    def face(cut: _Cut) -> Face:
        return Face(cut.box, cut.confidence, next(vectors) if cut.vector is None else cut.vector)

    return [replace(facts, faces=[face(cut) for cut in cuts]) for facts, cuts in reads]


def _faceless(facts: Extraction, reason: str) -> _Read:
    return replace(facts, status="no_face", reason=reason), []


def _rgb(values: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return values if values.ndim == 3 else np.dstack([values] * 3)


def _corners(box: Box, picture: Picture) -> NDArray[np.float64]:
    """A box as corners (2, 2) in decoded pixels."""
    corners = np.array([(box.x, box.y), (box.x + box.width, box.y + box.height)], np.float64)
    return corners * picture.pixels.shape[1::-1] / (picture.width, picture.height)
