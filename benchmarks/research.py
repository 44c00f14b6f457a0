"""The research faces as the accuracy benchmarks need them. Each picture is extracted once."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from app.faces import framing
from app.faces.extract import Extraction, Extractor, Face, ModelPaths
from app.faces.recipe import Recipe
from app.recognition.gallery import Gallery, fit_basis

STRANGER = -1
Labeled = Sequence[tuple[int, bytes]]


def read_folders(archive: Path) -> dict[str, list[bytes]]:
    """Each top folder's files, in the order of their names."""
    folders: dict[str, list[bytes]] = {}
    with zipfile.ZipFile(archive) as opened:
        for name in sorted(opened.namelist()):
            folders.setdefault(name.split("/")[0], []).append(opened.read(name))
    return folders


class Research:
    """Reads NAME.zip from a folder. A zip has a folder per subject, and maybe `strangers`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.extractor = Extractor(ModelPaths(), max_pixels=10**8)
        self.extractions: dict[tuple[Recipe, bytes], Extraction] = {}

    def read(self, name: str) -> tuple[list[list[bytes]], list[bytes]]:
        """Each subject's files in the order of their names, and the strangers' files."""
        folders = read_folders(self._folder / f"{name}.zip")
        strangers = folders.pop("strangers", [])
        return list(folders.values()), strangers

    def gallery(self, recipe: Recipe, pictures: Labeled) -> tuple[Gallery, NDArray[np.intp]]:
        """What enrollment would make of the pictures, and the label of each of its subjects."""
        taken = []
        for (label, _), found in zip(pictures, self._extract(recipe, pictures), strict=True):
            boxes = [face.box for face in found.faces if face.box]
            index = framing.dominant(found.width, found.height, boxes) if boxes else 0
            if found.faces and index is not None:
                taken.append((label, found.faces[index].vector))
        names, labels = np.unique([label for label, _ in taken], return_inverse=True)
        vectors = np.array([vector for _, vector in taken])
        return Gallery(recipe, fit_basis(recipe, vectors, labels), vectors, labels), names

    def probes(
        self, recipe: Recipe, pictures: Labeled
    ) -> tuple[NDArray[np.float32], NDArray[np.intp], NDArray[np.intp]]:
        """Every face found (f, D); the rows of the labeled faces among them; their labels.

        The labeled face is the one nearest the middle. A picture with no face has none.
        """
        vectors: list[NDArray[np.float32]] = []
        rows, labels = [], []
        for (label, _), found in zip(pictures, self._extract(recipe, pictures), strict=True):
            if found.faces:
                offsets = [_off_centre(face, found) for face in found.faces]
                rows.append(len(vectors) + int(np.argmin(offsets)))
                labels.append(label)
                vectors += [face.vector for face in found.faces]
        return np.array(vectors), np.array(rows, np.intp), np.array(labels, np.intp)

    def _extract(self, recipe: Recipe, pictures: Labeled) -> list[Extraction]:
        new = list({file for _, file in pictures if (recipe, file) not in self.extractions})
        for file, found in zip(new, self.extractor.extract(recipe, new), strict=True):
            self.extractions[recipe, file] = found
        return [self.extractions[recipe, file] for _, file in pictures]


def _off_centre(face: Face, picture: Extraction) -> float:
    if face.box is None:
        return 0
    x, y, width, height = face.box
    return abs(2 * x + width - picture.width) + abs(2 * y + height - picture.height)
