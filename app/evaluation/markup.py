"""The pieces of HTML that the report is made of. Each escapes the text that it is given."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(title: str, blocks: Iterable[str]) -> str:
    style = files("app.evaluation").joinpath("report.css").read_text(encoding="utf-8")
    body = "\n".join(blocks)
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(title)}</title>
<style>{style}</style>
<main>
{body}
</main>
</html>
"""


def text(tag: str, content: str, css: str = "") -> str:
    return group(tag, [escape(content)], css)


def group(tag: str, blocks: Iterable[str], css: str = "") -> str:
    """Wrap pieces that are HTML already."""
    attribute = f' class="{css}"' if css else ""
    return f"<{tag}{attribute}>{' '.join(blocks)}</{tag}>"


def table(head: Sequence[str], rows: Iterable[Sequence[str]], css: str = "numbers") -> str:
    top = group("thead", [group("tr", [text("th", cell) for cell in head])])
    lines = (group("tr", [text("th", row[0]), *(text("td", c) for c in row[1:])]) for row in rows)
    return group("div", [group("table", [top, group("tbody", lines)], css)], "wide")


def figure(svg: bytes, description: str, caption: str = "", css: str = "wide") -> str:
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    image = group("div", [f'<img alt="{escape(description)}" src="{source}">'], css)
    return group("figure", [image, text("figcaption", caption) if caption else ""])
