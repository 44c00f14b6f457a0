"""Tables, JSON and CSV. Names come from other people, so nothing in them may act."""

import csv
import io
import json
import re
import sys
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

Row = Mapping[str, object]

# Controls, marks that reorder a line, and halves of surrogate pairs.
_ACTIVE = r"\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
_ACTIVE_IN_TEXT = re.compile(rf"[\x00-\x1f{_ACTIVE}]")
_ACTIVE_IN_JSON = re.compile(f"[{_ACTIVE}]")
# Also after a semicolon, where spreadsheets in many countries start a new cell.
_FORMULA = re.compile(r'(^|;)(?=[\s"\ufeff]*[=+\-@＝＋－＠])')
_MAX_LAID_OUT_ROWS = 500  # Rich takes seconds for thousands
_UNBROKEN = ("id", "face_id", "status", "similarity", "box")
_COLOURS = {
    "green": ("identified", "match", "enrolled", "succeeded"),
    "yellow": ("unknown", "no_face", "several_faces", "cancelled"),
    "red": ("unreadable", "no_match", "no_subject", "conflict", "failed"),
}


def plain(text: object) -> str:
    """With whatever a terminal would obey spelled out."""
    return _ACTIVE_IN_TEXT.sub(lambda match: ascii(match[0])[1:-1], str(text))


def note(text: object) -> None:
    """For people, beside the result."""
    print(plain(text), file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def write_line(text: str) -> None:
    _stdout(errors="backslashreplace").write(f"{plain(text)}\n")


def write_json(document: object) -> None:
    indent = 2 if sys.stdout.isatty() else None
    text = json.dumps(document, ensure_ascii=False, indent=indent, default=_dumped)
    safe = _ACTIVE_IN_JSON.sub(lambda match: f"\\u{ord(match[0]):04x}", text)
    _stdout(encoding="utf-8").write(f"{safe}\n")


def write_csv(columns: Sequence[str], rows: Sequence[Row]) -> None:
    writer = csv.writer(_stdout(encoding="utf-8"), lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_csv_cell(row.get(column)) for column in columns] for row in rows)


def write_table(columns: Sequence[str], rows: Sequence[Row]) -> None:
    """Columns that are empty throughout are left out."""
    shown = [column for column in columns if any(_cell(row.get(column)) for row in rows)]
    cells = [[_cell(row.get(column)) for column in shown] for row in rows]
    if not shown:
        return
    if sys.stdout.isatty() and len(rows) <= _MAX_LAID_OUT_ROWS:
        _fit_to_terminal(shown, cells)
    else:
        _align([[_heading(column) for column in shown], *cells])


def write_fields(row: Row) -> None:
    _align([[f"{name.replace('_', ' ')}:", _cell(value)] for name, value in row.items()])


def _fit_to_terminal(columns: list[str], cells: list[list[str]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for column in columns:
        table.add_column(_heading(column), overflow="fold", no_wrap=column in _UNBROKEN)
    colour = {("status", word): name for name, words in _COLOURS.items() for word in words}
    for row in cells:
        pairs = zip(columns, row, strict=True)
        table.add_row(*(Text(cell, colour.get((column, cell), "")) for column, cell in pairs))
    Console(file=_stdout(errors="backslashreplace")).print(table)


def _align(lines: list[list[str]]) -> None:
    from rich.cells import cell_len

    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    out = _stdout(errors="backslashreplace")
    for line in lines:
        pairs = zip(line, widths, strict=True)
        out.write(
            "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in pairs).rstrip()
        )
        out.write("\n")


def _heading(column: str) -> str:
    return column.replace("_", " ").upper()


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.3f}"
    if isinstance(value, datetime):
        return f"{value.astimezone():%Y-%m-%d %H:%M:%S}"
    if isinstance(value, dict):
        value = json.dumps(value, ensure_ascii=False) if value else None
    return "" if value is None else plain(value)


def _csv_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return value
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    return _FORMULA.sub(r"\1'", _cell(value))


def _dumped(model: Any) -> object:
    return model.model_dump(mode="json")


def _stdout(**settings: Any) -> Any:
    if isinstance(sys.stdout, io.TextIOWrapper):
        wanted = settings.items()
        if any(getattr(sys.stdout, name) != value for name, value in wanted):
            sys.stdout.reconfigure(**settings)
    return sys.stdout
