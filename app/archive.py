"""Pictures out of a zip."""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, Literal

Code = Literal["invalid_archive", "archive_too_large", "too_many_pictures"]


class ArchiveError(ValueError):
    def __init__(self, code: Code, message: str) -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True, slots=True)
class Member:
    filename: str
    subject: str | None
    data: bytes
    problem: str | None = None
    guessed_encoding: str | None = None


def is_litter(path: str) -> bool:
    parts = path.replace("\\", "/").lower().split("/")
    return any(p.startswith("._") or p in {"__macosx", ".ds_store", "thumbs.db"} for p in parts)


def read_archive(
    file: BinaryIO,
    *,
    labeled: bool,
    max_pictures: int,
    max_picture_bytes: int,
    max_unpacked_bytes: int,
    encoding: str | None = None,
) -> Iterator[Member]:
    try:
        archive = zipfile.ZipFile(file, metadata_encoding=encoding)
    except zipfile.BadZipFile as error:
        raise ArchiveError("invalid_archive", "The file is not a zip.") from error
    entries = [e for e in archive.infolist() if not e.is_dir() and not is_litter(e.filename)]
    if len(entries) > max_pictures:
        raise ArchiveError("too_many_pictures", f"The zip has over {max_pictures} files.")
    if sum(e.file_size for e in entries) > max_unpacked_bytes:
        raise ArchiveError("archive_too_large", "The zip unpacks to too much. Split it.")
    return (
        Member(
            e.filename,
            e.filename.split("/")[-2] if labeled and "/" in e.filename else None,
            archive.read(e),
        )
        for e in entries
    )
