"""The page, and the parts of it that are made of words."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Literal

from ondol_dashboards.reports.markup import Block, tag

Tone = Literal["good", "info", "warn", "bad"]

# A sign as well as a colour, for grey print and for colour-blind readers.
_SIGNS = {"good": ("✓", "Good"), "info": ("i", "Note"), "warn": ("!", "Warning"), "bad": ("✕", "Problem")}
_HEAD = (
    '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta name="color-scheme" content="light dark">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">"
)


@dataclass(frozen=True)
class Fact:
    """A headline figure."""

    label: str
    value: str
    unit: str = ""


@dataclass(frozen=True)
class VerdictBox:
    """A judgement, and the figures behind it."""

    tone: Tone
    title: str
    detail: str = ""


@dataclass(frozen=True)
class Cell:
    """A table cell with a judgement, or with a smaller second line."""

    text: str
    tone: Tone | None = None
    note: str = ""


def page(title: str, *blocks: Block | str, subtitle: str = "", footer: str = "") -> str:
    """The whole document, to be saved as UTF-8."""
    package = files("ondol_dashboards")
    theme = package.joinpath("static/styles/theme.css").read_text("utf-8")
    theme = theme.replace("@media (prefers-color-scheme", "@media screen and (prefers-color-scheme")  # paper is light
    style = theme + package.joinpath("reports/report.css").read_text("utf-8")
    header = tag("header", tag("p", "ondol", class_="brand"), tag("h1", title), subtitle and tag("p", subtitle))
    body = tag("body", header, tag("main", *_paragraphs(blocks)), footer and tag("footer", note(footer)))
    return f"{_HEAD}{tag('title', title).html}<style>{style}</style></head>{body.html}</html>\n"


def section(heading: str, *blocks: Block | str, new_page: bool = False) -> Block:
    """A card with a heading. With ``new_page`` it starts a sheet when printed."""
    return tag("section", tag("h2", heading), *_paragraphs(blocks), class_="new-page" if new_page else None)


def columns(*blocks: Block | str) -> Block:
    """Two abreast on a wide screen and on paper; one under another on a phone."""
    return tag("div", *_paragraphs(blocks), class_="columns")


def note(text: str) -> Block:
    """A paragraph in small print."""
    return tag("p", text, class_="quiet")


def bullets(texts: Iterable[str]) -> Block:
    """A list."""
    return tag("ul", *(tag("li", text) for text in texts), class_="bullets")


def facts(items: Iterable[Fact]) -> Block:
    """A row of headline figures."""
    tiles = (tag("div", tag("dt", f.label), tag("dd", f.value, tag("small", f" {f.unit}"))) for f in items)
    return tag("dl", *tiles, class_="facts")


def verdicts(items: Iterable[VerdictBox]) -> Block:
    """A list of judgements."""
    rows = (tag("li", _sign(v.tone), tag("div", tag("h3", v.title), tag("p", v.detail))) for v in items)
    return tag("ul", *rows, class_="verdicts")


def table(header: Sequence[str], rows: Iterable[Sequence[Cell | str]], numeric: Collection[int] | None = None) -> Block:
    """The first column names each row. ``numeric`` columns, by default all others, are set to the right."""

    def row(cells: Sequence[Cell | str], heading: bool) -> Block:
        parts = []
        for index, (_, given) in enumerate(zip(header, cells, strict=True)):
            cell = given if isinstance(given, Cell) else Cell(given)
            scope = "col" if heading else None if index else "row"
            right = index > 0 if numeric is None else index in numeric
            content = (cell.tone and _sign(cell.tone), cell.text, cell.note and tag("small", cell.note))
            parts.append(tag("th" if scope else "td", *content, scope=scope, class_="number" if right else None))
        return tag("tr", *parts)

    grid = tag("table", tag("thead", row(header, True)), tag("tbody", *(row(cells, False) for cells in rows)))
    return tag("div", grid, class_="table", tabindex="0")


def _sign(tone: Tone) -> Block:
    sign, word = _SIGNS[tone]
    return tag("span", sign, class_="sign", data_tone=tone, role="img", aria_label=word)


def _paragraphs(blocks: Iterable[Block | str]) -> list[Block]:
    return [block if isinstance(block, Block) else tag("p", block) for block in blocks if block]
