"""A description in the terminal. Every string is taken as text, never as markup."""

from __future__ import annotations

from collections.abc import Iterable

from rich import box, table
from rich.console import Group, RenderableType
from rich.text import Text

from varimech.notices import Notice
from varimech.report.description import Description, Table
from varimech.values import printable

_STYLES = {"good": "green", "bad": "bold red", "open": "yellow", "": ""}


def render(description: Description, warnings: Iterable[Notice] = ()) -> RenderableType:
    parts = [
        _text(description.title, "bold"),
        _text("\n".join(description.verdict)),
        *(_text(part) if isinstance(part, str) else _table(part) for part in description.parts if part),
        _text(description.method, "dim"),
        _text("\n".join(f"Warning ({each.code}): {each.message}" for each in dict.fromkeys(warnings)), "yellow"),
        _text(description.advice, "bold"),
    ]
    return Group(*(piece for part in parts if part for piece in (part, Text())))


def _text(words: str, style: str = "") -> Text:
    return Text(printable(words), style=style)


def _table(given: Table) -> RenderableType | None:
    header, *rows = given.grid()
    grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, cell in header.items():
        grid.add_column(_text(cell.words), justify="left" if at < given.left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(_text(cell.words, _STYLES[cell.tone]) for cell in row.values()))
    return Group(*filter(None, [_text(given.caption)]), grid) if rows else None
