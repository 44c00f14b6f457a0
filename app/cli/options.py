"""Options that several commands have."""

import codecs
import json
from typing import Annotated, Any, Literal

import typer

from app.cli.failure import Failure


def _text_encoding(name: str | None) -> str | None:
    try:
        if name is not None:
            "".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        raise typer.BadParameter("name one such as cp1252, cp1251, cp932 or mac-roman.") from None
    return name


def _rate(rate: float | None) -> float | None:
    if rate is not None and not 0 < rate < 1:
        raise typer.BadParameter("give a share between 0 and 1, such as 0.01 for 1%.")
    return rate


Features = Annotated[
    Literal["auto", "pixels", "gradient", "deep"] | None,
    typer.Option(metavar="KIND", help="auto, pixels, gradient or deep."),
]
Detect = Annotated[
    Literal["auto", "yes", "no"] | None,
    typer.Option(
        metavar="WHEN", help="yes: search each picture for faces. no: each is a crop. Or auto."
    ),
]
DETECT = {"yes": True, "no": False, "auto": None, None: None}
Rate = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE", callback=_rate, help="The share of strangers that may be accepted."
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        callback=_text_encoding,
        help="The legacy code page of a CSV, or of names in a zip, such as cp1252.",
    ),
]
Limit = Annotated[int, typer.Option(min=1, metavar="COUNT", help="Show the newest so many.")]
OnlyGallery = Annotated[
    str | None, typer.Option("--gallery", "-g", metavar="NAME", help="Only this gallery's.")
]


def json_object(text: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise Failure("""Metadata is a JSON object, such as '{"badge": 4711}'.""")
    return value
