"""A CSV of path and name. Its layout is told by which cells name files that exist."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from app.cli.failure import Failure
from app.cli.locate import Locator
from app.cli.sheets import Line, readings

_SUFFIX = r"\.(jpe?g|jfif|png|p[bgpn]m|bmp|gif|tiff?|webp|avif|hei[cf])"
_PICTURE_NAME = re.compile(rf'{_SUFFIX}"?$', re.IGNORECASE)
_SWALLOWED_ROW = re.compile(rf"{_SUFFIX}\b", re.IGNORECASE)
# Headings of the names' column, the surest first.
_NAME_HEADINGS = (
    ("name", "subject", "subjectname", "fullname", "personname"),
    ("person", "label", "identity", "who"),
)
_NOBODY = ("", "total", "sum", "count")  # in a row of units, or of totals
_MAX_COLUMNS = 200


class Row(NamedTuple):
    path: Path
    name: str | None
    problem: str | None


@dataclass(frozen=True)
class _Column:
    """A column of one reading, as a candidate for holding the paths."""

    lines: list[Line]
    number: int
    locator: Locator

    def holds_picture(self, line: Line) -> bool:
        cell = line.cell(self.number)
        return bool(_PICTURE_NAME.search(cell) or self.locator.find(cell))

    @property
    def merit(self) -> tuple[float, int]:
        filled = sum(bool(line.cell(self.number)) for line in self.lines)
        # A wrong delimiter can leave the paths intact, but then splits fewer rows.
        return self.locator.share_found * filled, sum(len(line.cells) > 1 for line in self.lines)


def read_listing(path: Path, encoding: str | None = None) -> list[Row]:
    """A row whose file is missing is reported in its place. A layout in doubt stops everything."""
    paths = _paths_column(path, encoding)
    first = next(at for at, line in enumerate(paths.lines) if paths.holds_picture(line))
    header = _header(paths.lines[:first], paths.number)
    start = paths.lines.index(header) + 1 if header else first
    body = [line for line in paths.lines[start:] if not _is_aside(line, header, paths)]
    if header:
        _require_regular(path, header, body)
    names = _names_column(path, header, [line for line in body if paths.holds_picture(line)], paths)
    return [
        _row(path, line, paths, names)
        for line in body
        if line.cell(paths.number) or _squeezed(line.cell(names)) not in _NOBODY
    ]


def _paths_column(path: Path, encoding: str | None) -> _Column:
    columns = [
        _Column(lines, at, Locator(path, [line.cell(at) for line in lines if line.cell(at)]))
        for lines in readings(path, encoding)
        for at in range(min(max((len(line.cells) for line in lines), default=0), _MAX_COLUMNS))
    ]
    if not columns:
        raise Failure(f"{path} is empty. It needs a picture's path and a name in each row.")
    best = max(columns, key=lambda column: column.merit)
    if not best.locator.share_found:
        cells = (cell for line in best.lines for cell in line.cells if _PICTURE_NAME.search(cell))
        example = next((f", such as '{cell[:200]}'" for cell in cells), "")
        raise Failure(
            f"{path} names no picture that exists{example}. Each row needs a path and a name, "
            "and a path counts from the list's own folder."
        )
    for other in columns:
        if other.lines is best.lines and other is not best and other.merit[0] > best.merit[0] / 2:
            first, second = sorted((best.number + 1, other.number + 1))
            raise Failure(f"In {path}, columns {first} and {second} both name files. Keep one.")
    return best


def _header(above: list[Line], paths: int) -> Line | None:
    """Of the rows above the first picture: the one that heads the names, or else the last."""
    full = [line for line in above if line.cell(paths) and sum(map(bool, line.cells)) > 1]
    known = {heading for headings in _NAME_HEADINGS for heading in headings}
    heading = [line for line in full if known.intersection(map(_squeezed, line.cells))]
    return next(reversed(heading or full), None)


def _is_aside(line: Line, header: Line | None, paths: _Column) -> bool:
    """The header again, a comment, or a remark where a path would be."""
    if header and list(map(_squeezed, line.cells)) == list(map(_squeezed, header.cells)):
        return True
    if paths.locator.find(line.cell(paths.number)):
        return False
    alone = sum(map(bool, line.cells)) == 1 and line.cells[0] and not paths.holds_picture(line)
    return bool(
        line.cells[0].startswith("#") or (alone and (paths.number == 0 or not line.cells[1:]))
    )


def _require_regular(path: Path, header: Line, body: list[Line]) -> None:
    """An unquoted "Lovelace, Ada" must not be enrolled as "Lovelace"."""
    for line in body:
        if any(line.cells[len(header.cells) :]):
            raise Failure(
                f"Line {line.number} of {path} has more cells than the header on line "
                f"{header.number}. Put a name that holds the delimiter in double quotes."
            )


def _names_column(path: Path, header: Line | None, body: list[Line], paths: _Column) -> int:
    filled = {at for line in body for at, cell in enumerate(line.cells) if cell} - {paths.number}
    titles = dict(enumerate(map(_squeezed, header.cells if header else ())))
    for headings in _NAME_HEADINGS:
        headed = [at for at, text in titles.items() if text in headings and at != paths.number]
        if len(headed) == 1:
            filled &= set(headed)
            break
        if headed:
            raise Failure(
                f"In {path}, columns {headed[0] + 1} and {headed[1] + 1} are both headed as "
                "names. Head the right one 'name', and the other something else."
            )
    if len(filled) == 1:
        return filled.pop()
    if not filled:
        raise Failure(f"{path} has paths but no names. Add a column that says whom each shows.")
    raise Failure(
        f"{path} has {len(filled)} columns beside the paths. Head the one with the names 'name', "
        "and put a name that holds the delimiter in double quotes."
    )


def _row(path: Path, line: Line, paths: _Column, names: int) -> Row:
    where = f"Line {line.number} of {path}"
    for cell in line.cells:
        if _SWALLOWED_ROW.search(cell) and re.search(r"[\r\n]", cell):
            raise Failure(f"{where} opens a double quote that it does not close.")
    # A no-break space comes with pasted text, and would make a second subject that looks the same.
    name = re.sub("[\u00a0\u202f]", " ", line.cell(names)) or None
    cell = line.cell(paths.number)
    file = paths.locator.find(cell)
    if not cell:
        return Row(path, name, f"{where} has no path.")
    if file is None:
        return Row(Path(cell), name, f"{where} names a file that does not exist.")
    return Row(file, name, None if name else f"{where} has no name.")


def _squeezed(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())
