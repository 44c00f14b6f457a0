"""A small synthetic gallery and probes, for trying the service without pictures of one's own."""

import io
import zipfile
from pathlib import Path

from PIL import PngImagePlugin

from app.archive import is_litter
from app.synthetic import render

__all__ = ["render", "write_sample"]

_SUBJECTS = range(1, 9)
_STRANGERS = (9, 10)
_ENROLLED_SHOTS = range(1, 5)
_PROBE_SHOTS = {"a": 5, "b": 6}

_NOTICE = "Synthetic face drawn by sparseface. It shows no real person."
_ABOUT = """\
These faces are synthetic: sparseface drew them, and they show no real person.

gallery/, gallery.zip   A folder of pictures for each subject, to enroll.
probes/, probes.zip     Other pictures of the same subjects, to identify. Each file is named
                        after the right answer. The strangers are not in the gallery.
"""


def write_sample(directory: Path) -> None:
    """Write the sample into `directory`, creating it if need be.

    Raises FileExistsError, before writing anything, if that would replace a file that is not
    from an earlier sample, or put synthetic faces into a folder that holds other pictures.
    """
    gallery = {
        f"synthetic-{subject:02}/{shot}.png": _png(subject, shot)
        for subject in _SUBJECTS
        for shot in _ENROLLED_SHOTS
    }
    probes = {
        f"synthetic-{subject:02}-{letter}.png": _png(subject, shot)
        for subject in _SUBJECTS
        for letter, shot in _PROBE_SHOTS.items()
    }
    probes |= {f"stranger-{n}.png": _png(subject, 1) for n, subject in enumerate(_STRANGERS, 1)}

    files = {directory / "SYNTHETIC.txt": _ABOUT.encode()}
    for name, pictures in {"gallery": gallery, "probes": probes}.items():
        files |= {directory / name / path: data for path, data in pictures.items()}
        files[directory / f"{name}.zip"] = _zip(pictures)

    inside = [path for name in ("gallery", "probes") for path in (directory / name).rglob("*")]
    for path in [*files, *inside]:
        if _is_foreign(path):
            raise FileExistsError(
                f"{path} is not part of a sample. Choose an empty or new directory."
            )
    for path, data in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)


def _is_foreign(path: Path) -> bool:
    if path.is_symlink():
        return True
    if not path.is_file() or is_litter(path.name):
        return False
    # Every file of a sample says what it is near its start; the zips are not compressed.
    with path.open("rb") as file:
        start = file.read(256)
    return _NOTICE.encode() not in start and not start.startswith(_ABOUT[:60].encode())


def _png(subject: int, shot: int) -> bytes:
    info = PngImagePlugin.PngInfo()
    info.add_text("Description", _NOTICE)
    out = io.BytesIO()
    render(subject, shot).save(out, "PNG", pnginfo=info)
    return out.getvalue()


def _zip(pictures: dict[str, bytes]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for path, data in pictures.items():
            entry = zipfile.ZipInfo(path)  # with a fixed date, so every sample has the same bytes
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, data)
    return out.getvalue()
