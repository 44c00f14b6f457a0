"""Find faces of any size and any quarter turn with YuNet.

A generous scan at a few scales proposes places. Each is then looked at again, enlarged and turned
four ways, which weeds out phantoms and tells which way is up.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from app.faces.exposure import evenly_exposed
from app.faces.models import ModelError
from app.faces.recipe import Box

Pixels = NDArray[np.uint8]
Points = NDArray[np.float64]

# YuNet finds faces from about 20 to 300 pixels wide. The finest scale makes 40 pixels 28.
_FINEST_SCALE = 0.7
_SCALE_STEP = 4
_SMALLEST_SCAN = 128  # pixels on the longer side
_LARGEST_SCAN = 6_200_000  # pixels in all, at about 60 bytes each
_LARGEST_FACE = 256
_SECOND_LOOK_FACE = 80
_SECOND_LOOK_MARGIN = 0.4

# Scores. Clear upright faces get 0.88 to 0.95, and the same faces upside down up to 0.90.
_PROPOSED = 0.4
_ACCEPTED = 0.8
_ACCEPTED_IF_TURNED = 0.86  # each further view is another chance for a phantom
_SURE = 0.88
_SURELY_UPRIGHT = 0.92
_TILT = 35  # degrees


@dataclass(frozen=True)
class Detection:
    corners: Points  # (2, 2): x and y of the top left and of the bottom right
    landmarks: Points  # (5, 2): eyes, nose tip, mouth corners
    score: float
    turns: int = 0  # anticlockwise quarter turns that make the face upright
    tilt: int = 0  # and further degrees

    @property
    def merit(self) -> float:
        """The score, less a little if the face had to be turned."""
        penalty = 0.005 if self.score >= _SURE else 0.02
        return self.score - penalty * bool(self.turns or self.tilt)

    @property
    def centre(self) -> Points:
        return np.asarray(self.corners.mean(axis=0))

    @property
    def extent(self) -> Points:
        return np.asarray(self.corners[1] - self.corners[0])

    @property
    def size(self) -> float:
        return float(np.sqrt(self.extent.prod()))

    def box(self, searched: Pixels, width: int, height: int) -> Box:
        """In a picture of `width` x `height`, of which `searched` may be a reduced copy."""
        size = np.array([width, height])
        start, end = (self.corners * size / searched.shape[1::-1]).round()
        start = np.clip(start, 0, size - 1)
        return Box(*map(int, start), *map(int, np.clip(end, start + 1, size) - start))

    def overlap(self, corners: Points) -> float:
        """Intersection over union with another rectangle."""
        shared = np.minimum(self.corners[1], corners[1]) - np.maximum(self.corners[0], corners[0])
        area = np.maximum(shared, 0).prod()
        return float(area / (self.extent.prod() + (corners[1] - corners[0]).prod() - area))


class Detector:
    """Not thread-safe."""

    def __init__(self, path: Path) -> None:
        cv2.setNumThreads(1)
        try:
            # From memory, because OpenCV cannot open every path that Python can.
            model, no_config = np.fromfile(path, np.uint8), np.empty(0, np.uint8)
            self._net = cv2.FaceDetectorYN.create("onnx", model, no_config, (32, 32), _PROPOSED)
            self._net.detect(np.zeros((32, 32, 3), np.uint8))
        except (OSError, cv2.error) as error:
            raise ModelError.unusable("detector", path) from error

    def find(self, pixels: Pixels) -> list[Detection]:
        """Every face in an RGB picture (h, w, 3), largest first."""
        levels = (_resized(pixels, scale) for scale in _scales(*pixels.shape[:2]))
        # Gently, or a well-lit face against a dark background would be washed out.
        scans = [evenly_exposed(level, level, lowest_gamma=0.65) for level in levels]
        whole = np.array([(0, 0), pixels.shape[1::-1]], np.float64)
        faces: list[Detection] = []
        untried = [0, 1, 3, 2]
        while untried:
            turns = untried.pop(0)
            proposals = [found for scan in scans for found in self._run(scan, whole, turns, 0)]
            for proposal in sorted(proposals, key=lambda found: -found.score):
                if _is_among(proposal, faces):
                    continue
                face = self.look_at(pixels, proposal.corners)
                if face and _is_convincing(face) and not _is_among(face, faces):
                    faces.append(face)
            best = max(faces, key=lambda face: face.score, default=None)
            if best and best.score >= _SURE:
                untried = [best.turns] if best.turns in untried else []
        return sorted(faces, key=lambda face: -face.size)

    def look_at(self, pixels: Pixels, corners: Points) -> Detection | None:
        """The likeliest face that about fills a rectangle (2, 2), even a doubtful one."""
        side = (corners[1] - corners[0]).max()
        around = corners.mean(axis=0) + np.array([[-1], [1]]) * side * (0.5 + _SECOND_LOOK_MARGIN)
        region = np.clip(around.round(), 0, pixels.shape[1::-1])
        (left, top), (right, bottom) = region.astype(int)
        if right <= left or bottom <= top:
            return None
        patch = _resized(pixels[top:bottom, left:right], _SECOND_LOOK_FACE / side)
        patch = evenly_exposed(patch, _middle(patch))
        found: list[Detection] = []

        def best_with(*views: tuple[int, int]) -> Detection | None:
            for turns, tilt in views:
                seen = self._run(patch, region, turns, tilt)
                found.extend(face for face in seen if face.overlap(corners) > 0.25)
            return max(found, key=lambda face: face.merit, default=None)

        best = best_with((0, 0))
        if not best or best.score < _SURELY_UPRIGHT:
            best = best_with((2, 0))
        if not best or best.score < _SURE:
            best = best_with((1, 0), (3, 0))
        if best and best.score < _SURE:
            best = best_with(*((t, tilt) for t in {0, best.turns} for tilt in (-_TILT, _TILT)))
        return best

    def _run(self, pixels: Pixels, region: Points, turns: int, tilt: int) -> Iterator[Detection]:
        """Detect in `pixels`, which show `region` (2, 2) of the picture, turned and tilted."""
        view = cv2.cvtColor(np.ascontiguousarray(np.rot90(pixels, turns)), cv2.COLOR_RGB2BGR)
        size = view.shape[1], view.shape[0]
        back = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), tilt, 1)
        if tilt:
            view = cv2.warpAffine(view, back, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        self._net.setInputSize(size)
        rows = self._net.detect(view)[1]
        for row in () if rows is None else np.asarray(rows, np.float64):
            if not np.isfinite(row).all() or min(row[2:4]) < 1:
                continue
            half = row[2:4] / 2
            marks = np.vstack([row[:2] + half, row[4:14].reshape(5, 2)])
            centre, *landmarks = marks @ back[:, :2].T + back[:, 2]
            points = np.array([centre - half, centre + half, *landmarks]) / size
            for _ in range(turns):
                points = np.column_stack([1 - points[:, 1], points[:, 0]])
            points = region[0] + points * (region[1] - region[0])
            yield Detection(np.sort(points[:2], axis=0), points[2:], float(row[14]), turns, tilt)


def _scales(height: int, width: int) -> Iterator[float]:
    scale = max(_FINEST_SCALE, _SMALLEST_SCAN / max(height, width))
    # The network pads each side to a multiple of 32, which counts in a very thin picture.
    scale = min(scale, (_LARGEST_SCAN / (max(height, 64) * max(width, 64))) ** 0.5)
    yield scale
    while min(height, width) * scale > _LARGEST_FACE:
        scale = max(scale / _SCALE_STEP, _SMALLEST_SCAN / min(height, width))
        yield scale


def _resized(pixels: Pixels, scale: float) -> Pixels:
    height, width = (max(1, round(side * scale)) for side in pixels.shape[:2])
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
    return np.asarray(cv2.resize(pixels, (width, height), interpolation=method), np.uint8)


def _middle(pixels: Pixels) -> Pixels:
    height, width = pixels.shape[:2]
    return pixels[height // 4 : height - height // 4, width // 4 : width - width // 4]


def _is_convincing(face: Detection) -> bool:
    return face.score >= (_ACCEPTED_IF_TURNED if face.turns or face.tilt else _ACCEPTED)


def _is_among(face: Detection, others: list[Detection]) -> bool:
    return any(
        (np.abs(face.centre - other.centre) < 0.4 * np.maximum(face.extent, other.extent)).all()
        for other in others
    )
