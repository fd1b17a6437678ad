"""PC-DMIS text reports: for each part, a block for each dimension, with a line for each of its axes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from varimech.errors import InputError, shown
from varimech.files.tables.cells import Cell
from varimech.files.tables.reports.records import as_table, figure, some_rows
from varimech.files.tables.table import Table
from varimech.notices import Notice

_HEADINGS = re.compile(r"^[ \t]*AX[ \t]+(?:\S+[ \t]+)*MEAS\b", re.MULTILINE | re.IGNORECASE)
_DIMENSION = re.compile(r"[ \t]*(?:DIM[ \t]+([^=]+)|(FCF[^=]*|[^=]+(?==.*\bUNITS ?=)))=", re.IGNORECASE)
_UNITS = re.compile(r"\bUNITS ?= ?(\w+)", re.IGNORECASE)
_SERIAL = re.compile(r"\bSER(?:IAL)? NUMBER *:[ \t]*(\S*)", re.IGNORECASE)
_AXIS = re.compile(r"[A-Z][A-Z0-9]{0,2}", re.IGNORECASE)
_GRAPH = re.compile(r"[-<>#]{5,}")
_ANGULAR_AXES = ("A", "PA")


class _Word(NamedTuple):
    text: str
    end: int


def _words(line: str) -> list[_Word]:
    return [_Word(match[0], match.end()) for match in re.finditer(r"\S+", line.expandtabs())]


def recognises(text: str) -> bool:
    head = text[:100_000]
    return bool(_HEADINGS.search(head)) and any(_DIMENSION.match(line[:300]) for line in head.split("\n"))


def read(source: str, text: str) -> Table:
    """The report's own columns, and each line's dimension, unit and part."""
    rows: list[int] = []
    records: list[dict[str, Cell]] = []
    strays = []
    unmeasured: dict[int, str] = {}
    opened = 0
    headings: list[_Word] = []
    dimension = unit = serial = heading_line = ""
    part, in_part, is_open = 1, set[str](), False
    for row, line in enumerate(text.replace("\xa0", " ").split("\n"), start=1):
        if not (line := line[:1000].rstrip()):
            continue
        if "=" in line and (named := _DIMENSION.match(line)):
            dimension, is_open = (named[1] or named[2]).strip(), True
            opened, unmeasured[row] = row, dimension
            unit = units[1] if (units := _UNITS.search(line)) else unit
        elif _HEADINGS.match(line):
            if line != heading_line:
                headings, heading_line = _words(line.upper()), line
        elif numbered := _SERIAL.search(line):
            serial, part, in_part, is_open = numbered[1], part + bool(in_part), set(), False
        elif _is_axis(words := _words(line)):
            if not (is_open and headings):
                raise InputError(
                    f"row {row} ({shown(line.strip(), 40)}) has no DIM and AX lines above it; export the report again"
                )
            axis = words[0].text.upper()
            name = f"{dimension}.{axis}"
            if name in in_part:
                part, in_part = part + 1, set()
            in_part.add(name)
            about: dict[str, Cell] = {"characteristic": name, "DIM": dimension, "part": float(part), "serial": serial}
            records.append(
                {
                    "AX": axis,
                    **_figures(row, words[1:], headings[1:]),
                    **about,
                    "unit": "deg" if axis in _ANGULAR_AXES else unit,
                }
            )
            rows.append(row)
            unmeasured.pop(opened, None)
        elif sum(bool(re.fullmatch(r"-?\d+[.,]\d+", word.text)) for word in words) > 1:
            strays.append(row)
    notices = [Notice("rows-left-out", f"left out as no axis of a dimension: {some_rows(strays)}")] if strays else []
    notices += _about_unmeasured(unmeasured, records)
    names = dict.fromkeys(name for record in records for name in record)
    return as_table(source, rows, {name: [record.get(name, "") for record in records] for name in names}, notices)


def _about_unmeasured(dimensions: Mapping[int, str], records: Sequence[Mapping[str, Cell]]) -> Iterator[Notice]:
    """Dimensions, by their rows, with no figures below them, as when the probe missed the feature."""
    for dimension in dict.fromkeys(dimensions.values()):
        rows = some_rows([row for row, each in dimensions.items() if each == dimension])
        axes = dict.fromkeys(str(record["characteristic"]) for record in records if record["DIM"] == dimension)
        for name in axes or [dimension]:
            yield Notice("invalid-readings", f"{dimension!r} has no readings below it in {rows}; left out", name)


def _is_axis(words: Sequence[_Word]) -> bool:
    numbers = sum(not isinstance(figure(word.text), str) for word in words[1:])
    return bool(_AXIS.fullmatch(words[0].text)) and 2 * numbers >= len(words) - 1 > 0


def _figures(row: int, words: Sequence[_Word], headings: Sequence[_Word]) -> dict[str, Cell]:
    """A line's cells by their headings. Where some are blank, the others end below their headings' ends."""
    if _GRAPH.fullmatch(words[-1].text):
        words = words[:-1]
    if len(words) == len(headings):
        return {heading.text: figure(word.text) for heading, word in zip(headings, words, strict=True)}
    above = [min(headings, key=lambda heading: abs(heading.end - word.end)) for word in words]
    if len(set(above)) < len(words) or any(
        abs(each.end - word.end) > 2 for each, word in zip(above, words, strict=True)
    ):
        raise InputError(
            f"row {row} has {len(words)} figures under {len(headings)} headings, and they do not line up; "
            "export the report again as plain text"
        )
    return {heading.text: figure(word.text) for heading, word in zip(above, words, strict=True)}
