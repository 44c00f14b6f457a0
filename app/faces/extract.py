"""Picture files in, one vector per face out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from app.faces import gradient, pixels
from app.faces.decode import Picture, UnreadablePicture, decode
from app.faces.models import ModelError, ModelPaths
from app.faces.recipe import Box, Features, Recipe

__all__ = ["Extraction", "Extractor", "Face", "ModelError", "ModelPaths"]


@dataclass(frozen=True)
class Face:
    box: Box | None
    confidence: float | None
    vector: NDArray[np.float32]


@dataclass(frozen=True)
class Extraction:
    faces: list[Face] = field(default_factory=list)
    status: Literal["ok", "no_face", "unreadable", "several_faces"] = "ok"
    reason: str | None = None
    warning: str | None = None
    width: int = 0
    height: int = 0
    media_type: str = "application/octet-stream"
    candidates: list[Box] = field(default_factory=list)


class Extractor:
    def __init__(self, models: ModelPaths, max_pixels: int) -> None:
        self._models = models
        self._max_pixels = max_pixels

    @cached_property
    def _nets(self) -> tuple[Any, Any, Any]:
        import cv2
        import dlib

        cv2.setNumThreads(1)
        return (
            cv2.FaceDetectorYN.create(str(self._models.locate("detector")), "", (320, 320), 0.8),
            dlib.shape_predictor(str(self._models.locate("landmarks"))),
            dlib.face_recognition_model_v1(str(self._models.locate("embedder"))),
        )

    def choose(
        self,
        pictures: Sequence[bytes],
        *,
        features: Features | None = None,
        detect: bool | None = None,
    ) -> Recipe | None:
        for data in pictures:
            try:
                picture = decode(data, max_pixels=self._max_pixels, at_least=640)
            except UnreadablePicture:
                continue
            scene = min(picture.width, picture.height) > 200 and bool(self._find(picture))
            detect = scene if detect is None else detect
            return Recipe(features or ("deep" if detect else "gradient"), detect)
        return None

    def extract(self, recipe: Recipe, pictures: Sequence[bytes]) -> list[Extraction]:
        return [self._one(recipe, data, None, False) for data in pictures]

    def extract_one_each(
        self, recipe: Recipe, pictures: Sequence[bytes], boxes: Sequence[Box | None]
    ) -> list[Extraction]:
        return [self._one(recipe, d, b, True) for d, b in zip(pictures, boxes, strict=True)]

    def _find(self, picture: Picture) -> list[tuple[Box, float | None]]:
        image = Image.fromarray(picture.pixels).convert("RGB")
        image.thumbnail((640, 640))
        self._nets[0].setInputSize(image.size)
        _, rows = self._nets[0].detect(np.ascontiguousarray(np.asarray(image)[..., ::-1]))
        scale = picture.width / image.width
        found: list[tuple[Box, float | None]] = [
            (Box(*(round(v * scale) for v in row[:4])), float(row[-1]))
            for row in ([] if rows is None else rows)
        ]
        return sorted(found, key=lambda face: -face[0].width * face[0].height)

    def _one(self, recipe: Recipe, data: bytes, box: Box | None, single: bool) -> Extraction:
        try:
            picture = decode(data, max_pixels=self._max_pixels)
        except UnreadablePicture as error:
            return Extraction(status="unreadable", reason=str(error))
        facts: dict[str, Any] = {
            "width": picture.width,
            "height": picture.height,
            "media_type": picture.media_type,
        }
        if picture.pixels.min() == picture.pixels.max():
            return Extraction(status="no_face", reason="The picture is blank.", **facts)
        found: Sequence[tuple[Box | None, float | None]] = [(box, None)]
        if recipe.detect and box is None:
            found = detected = self._find(picture)
            if not found:
                return Extraction(status="no_face", reason="No face was found.", **facts)
            if single and len(found) > 1 and detected[0][0].width < 1.2 * detected[1][0].width:
                return Extraction(
                    status="several_faces",
                    reason="The picture holds several faces. Name one by its box.",
                    candidates=[b for b, _ in detected],
                    **facts,
                )
        faces = [
            Face(b, confidence, self._describe(recipe, picture, b))
            for b, confidence in found[: 1 if single else None]
        ]
        return Extraction(faces, **facts)

    def _describe(self, recipe: Recipe, picture: Picture, box: Box | None) -> NDArray[np.float32]:
        x, y, w, h = box or (0, 0, picture.width, picture.height)
        image = Image.fromarray(picture.pixels)
        if recipe.features != "deep":
            describer = pixels if recipe.features == "pixels" else gradient
            crop = np.asarray(image.convert("L").crop((x, y, x + w, y + h)))
            return np.asarray(describer.describe([crop])[0], np.float32)
        import dlib

        rgb = np.array(image.convert("RGB"))
        shape = self._nets[1](rgb, dlib.rectangle(x, y, x + w, y + h))
        return np.array(self._nets[2].compute_face_descriptor(rgb, shape), np.float32)
