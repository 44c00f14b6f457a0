"""The .mat files that face data sets circulate in: `fea`, a picture in each row, and `gnd`."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.io import loadmat

from app.evaluation.plan import EvaluationError


def pictures(path: Path) -> list[tuple[str, bytes]]:
    """Each row's subject, and its picture as a PNG file."""
    rows, subjects = _read(path)
    # Whole numbers up to 255 are grey levels already. Anything else has been rescaled.
    if rows.min() < 0 or rows.max() > 255 or (rows != rows.round()).any() or rows.max() <= 1:
        rows -= min(rows.min(), 0)
        rows *= 255 / (rows.max() or 1)
    images = _unflatten(rows).round().astype(np.uint8)
    return [(subject, _png(image)) for subject, image in zip(subjects, images, strict=True)]


def _read(path: Path) -> tuple[NDArray[np.float32], list[str]]:
    try:
        stored: dict[str, Any] = dict(loadmat(str(path), variable_names=["fea", "gnd"]))
    except NotImplementedError as error:
        raise EvaluationError(
            f"{path.name} is in MATLAB's v7.3 format. Save it again with the option '-v7'."
        ) from error
    except Exception as error:  # what SciPy raises for a damaged file varies with the damage
        raise EvaluationError(f"{path.name} is not a readable .mat file: {error}") from error
    if missing := sorted({"fea", "gnd"} - stored.keys()):
        raise EvaluationError(
            f"{path.name} has no `{missing[0]}`. It needs `fea`, with a picture in each row, "
            "and `gnd`, with each row's subject."
        )
    fea, gnd = (
        np.asarray(v.toarray() if hasattr(v, "toarray") else v)
        for v in (stored["fea"], stored["gnd"])
    )
    if fea.ndim != 2 or fea.size == 0 or fea.dtype.kind not in "uif" or not np.isfinite(fea).all():
        raise EvaluationError(f"`fea` in {path.name} must be a matrix of finite real numbers.")
    if gnd.size not in fea.shape:
        raise EvaluationError(
            f"`gnd` in {path.name} has {gnd.size} labels for the {len(fea)} rows of `fea`."
        )
    rows = fea if len(fea) == gnd.size else fea.T
    return rows.astype(np.float32), [_label(value) for value in gnd.ravel()]


def _label(value: Any) -> str:
    """A number, a row of a character matrix, or a cell that holds either."""
    cells = np.ravel(value).tolist()
    if len(cells) != 1 or cells[0] != cells[0]:
        raise EvaluationError("`gnd` has an empty or NaN label. Every row needs one subject.")
    label = cells[0]
    return str(int(label) if isinstance(label, float) and label.is_integer() else label).strip()


def _unflatten(rows: NDArray[np.float32]) -> NDArray[np.float32]:
    """(k, h * w) -> (k, h, w). The file gives neither the size nor the order of the pixels."""
    size = rows.shape[1]
    strides = [
        s for s in range(8, size // 8 + 1) if size % s == 0 and size / 3 <= s * s <= 3 * size
    ]
    if not strides:
        raise EvaluationError(
            f"The rows of `fea` have {size} values, which cannot be the pixels of a face picture "
            "of at least 8 x 8. Give grey levels, not features."
        )
    # At the right stride, each value is compared with its neighbour in the picture.
    some = rows[:: math.ceil(len(rows) / 200)]
    stride = min(strides, key=lambda s: np.abs(some[:, s:] - some[:, :-s]).mean())
    images = rows.reshape(len(rows), -1, stride)
    # The mean face is symmetric from left to right. MATLAB's own order is column by column.
    mean = images.mean(axis=0)
    upright = _mirror_gap(mean) < _mirror_gap(mean.T)
    return images if upright else images.transpose(0, 2, 1)


def _mirror_gap(image: NDArray[np.float32]) -> float:
    edges = np.diff(image, axis=0), np.abs(np.diff(image, axis=1))  # blind to a sidelight's ramp
    return float(sum(np.abs(edge - edge[:, ::-1]).mean() for edge in edges))


def _png(image: NDArray[np.uint8]) -> bytes:
    out = io.BytesIO()
    Image.fromarray(image).save(out, "PNG", compress_level=0)
    return out.getvalue()
