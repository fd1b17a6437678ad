"""The header of a stack-up sheet: which row it is, and what each column holds."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import attrs

import varimech as vm
from varimech_plugins.assembly.stacks import words

Cells = Sequence[str | float]
Rows = Mapping[int, Cells]

#: The roles of columns. "upper" and "lower" are deviations; "max" and "min" are limits.
SPREADS = ("upper", "lower", "fit", "tolerance", "width", "max", "min")
PROCESS = ("cp", "cpk", "sigmas", "shift", "shift_kind", "law")
ROLES = ("name", "nominal", "direction", *SPREADS, "sensitivity", "count", *PROCESS, "unit")
_NAMES = ("name", "description", "part", "size", "number")
#: A header is looked for in this many filled rows.
_SEARCHED = 200
_SIZE = re.compile(r"['(]?[-+]? ?[Øø⌀∅]? ?[.,]?\d")
#: Headings of sizes that also head the rows' numbers.
_MAY_COUNT = re.compile("dim|mass|размер|^n$")
#: Lower deviations are seldom this many times the upper ones.
_LOPSIDED = 10


class Column(NamedTuple):
    place: int
    heading: str
    unit: str | None = None

    def of(self, cells: Cells) -> str | float:
        return cells[self.place] if self.place < len(cells) else ""


@attrs.frozen
class Header:
    #: The header's first row and its last, which differ if it has a second tier or a row of units.
    first: int
    last: int
    #: By role. Sizes in two columns, one for each direction, are "adds" and "subtracts".
    columns: Mapping[str, Column]
    #: The columns whose headings say nothing known.
    unknown: Sequence[Column]


def _headings(top: Cells, below: Cells = ()) -> list[Column]:
    """The columns under one tier of headings or two. A merged heading stands over those to its right."""
    columns, over = [], ""
    for place, (upper, lower) in enumerate(itertools.zip_longest(top, below, fillvalue="")):
        over = words.plain(upper) or (over if lower != "" else "")
        heading = f"{over} {words.plain(lower)}".strip()
        columns.append(Column(place, heading, words.split_unit(words.folded(heading))[1]))
    return columns


def bare(column: Column) -> str:
    return words.split_unit(words.folded(column.heading))[0]


def _score(columns: Sequence[Column]) -> int:
    """How many different things these headings name, if they can head a stack."""
    roles = {words.role_of(bare(each)) for each in columns if each.heading and not _SIZE.match(each.heading)} - {None}
    sized = roles & {"nominal", "size", "mean"} or {"upper", "lower"} <= roles
    return len(roles) if sized and len(roles) > 1 else 0


def _has_numbers(cells: Cells) -> bool:
    return any(_SIZE.match(words.plain(cell)) for cell in cells)


def is_header(cells: Cells) -> bool:
    return not _has_numbers(cells) and _score(_headings(cells)) > 0


def find_header(rows: Rows, named: Mapping[str, str], span: tuple[int, int] | None) -> Header | None:
    """The row that names most of a stack's columns, above its first numbers.

    `named` gives headings by role. If the `span` of the dimensions' rows is known, the header is the nearest above it.
    """
    if span:
        above = [number for number, cells in rows.items() if number < span[0] and is_header(cells)]
        start = above[-1] - (above[-1] - 1 in above) if above else 0
        rows = {number: cells for number, cells in rows.items() if start <= number <= span[1]}
    wanted = [each for each in named.values() if each and not each.isdecimal()]
    numbers = list(rows)
    best: tuple[int, int, int, list[Column]] | None = None
    for first, second in itertools.pairwise(numbers[:_SEARCHED]):
        tiers = [(first, _headings(rows[first]))]
        filled = sum(cell != "" for cell in rows[first])
        if best is not None and _has_numbers(rows[first]) and filled > 2:
            break
        if 2 * sum(map(_has_numbers, zip(rows[first]))) >= filled:
            continue  # Labels beside their values, as in a title block.
        if second == first + 1 and filled > 1 and not _has_numbers(rows[second]) and _is_tier(rows[second]):
            tiers.insert(0, (second, _headings(rows[first], rows[second])))
        for last, columns in tiers:
            if not all(any(_answers_to(each, name) for each in columns) for name in wanted):
                continue
            score = _score(columns) + len(wanted)
            if named and not score and not _has_numbers(rows[last]) and _has_numbers(rows[second]):
                score = 1
            if score > (best[0] if best else 0):
                best = (score, first, last, columns)
    if best is None and named and not wanted:
        best = (0, 0, 0, [])
    if best is None:
        return None
    _, first, last, columns = best
    body = [cells for number, cells in rows.items() if number > last]
    columns += [Column(place, "") for place in range(len(columns), max(map(len, body), default=0))]
    return Header(first, last, *_assign(columns, body, named))


def _is_tier(cells: Cells) -> bool:
    """Whether a row holds only units and the lower halves of headings. A first cell alone heads a section."""
    split = [words.split_unit(words.folded(cell)) for cell in cells if cell != ""]
    return any(cells[1:]) and all(
        not rest or words.role_of(rest) in ("upper", "lower", "tolerance", "nominal") for rest, _ in split
    )


def _answers_to(column: Column, name: str) -> bool:
    return words.folded(name) in (words.folded(column.heading), bare(column))


def _assign(
    columns: Sequence[Column], body: Sequence[Cells], named: Mapping[str, str]
) -> tuple[dict[str, Column], list[Column]]:
    def held(column: Column) -> list[str]:
        return [text for cells in body if (text := words.plain(column.of(cells)))]

    def mostly(column: Column, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(text)) for text in held(column)) > len(held(column))

    chosen = {role: _named(columns, role, name) for role, name in named.items() if name}
    found: dict[str, list[Column]] = {}
    unknown = []
    for column in columns:
        if column in chosen.values() or not held(column):
            continue
        role = words.role_of(bare(column))
        is_sided = role in ("upper", "lower") and not words.OF_FIELD.search(bare(column)) and len(bare(column)) > 1
        if _are_signs(held(column), None if is_sided else role):
            role = "direction"
        elif role in ("size", "part") and mostly(column, _SIZE.match) and _MAY_COUNT.search(bare(column)):
            role = "number" if held(column)[:3] == ["1", "2", "3"] else "amount"
        elif role == "size" and mostly(column, _SIZE.match):
            role = "amount"
        elif role in ("upper", "lower") and not words.DEVIATION.search(bare(column)):
            role = f"{role} end"
        if role is None:
            unknown.append(column)
        elif role:
            found.setdefault(role, []).append(column)
    sizes = found.get("nominal") or found.get("amount") or ([] if "upper end" in found else found.get("mean", []))
    found["nominal"] = [chosen["nominal"]] if "nominal" in chosen else sizes
    _settle_ends(found, body)
    if len(found.get("tolerance", ())) == 1 and not {*found, *named} & {"upper", "lower"} and "tolerance" not in named:
        over = found["tolerance"][0]
        if beside := next((each for each in unknown if _is_lower_half(each, over, body)), None):
            found["upper"], found["lower"] = found.pop("tolerance"), [beside]
    texts = [each for role in _NAMES for each in sorted(found.get(role, []), key=lambda each: -len(held(each)))]
    texts = [each for each in (*texts, *unknown) if not mostly(each, _SIZE.match)] or texts
    found["name"] = texts[:1]
    unknown += [each for each in found.get("amount", []) if each not in found["nominal"]]
    for role in (*ROLES, "adds", "subtracts"):
        if role in named or not found.get(role):
            continue
        first, *others = found[role]
        if rival := next((each for each in others if held(each) != held(first) and not _is_dual(each, first)), None):
            raise vm.InputError(
                f"the columns {first.heading!r} and {rival.heading!r} may both be the {role}; "
                f'choose one, as with --columns "{role}={first.place + 1}"'
            )
        chosen[role] = first
    return chosen, [each for each in unknown if each not in chosen.values()]


def _is_dual(one: Column, other: Column) -> bool:
    """Whether two columns give the same thing in two units of length."""
    return bare(one) == bare(other) and {one.unit, other.unit} == {"mm", "in"}


def _size(column: Column, cells: Cells) -> float:
    """The first number in a cell, without its sign."""
    number = re.search(r"\d*[.,]?\d+", words.plain(column.of(cells)))
    return float(number[0].replace(",", ".")) if number else 0.0


def _is_lower_half(column: Column, over: Column, body: Sequence[Cells]) -> bool:
    """Whether a column without a heading holds lower deviations, under a "Tolerance" that spans two columns."""
    if column.heading or column.place != over.place + 1:
        return False
    rows = [cells for cells in body if _size(column, cells)]
    is_shown = any(words.plain(column.of(cells)).startswith("-") or not _size(over, cells) for cells in rows)
    return is_shown and max(_size(column, at) for at in rows) <= _LOPSIDED * max(_size(over, at) for at in body)


def _are_signs(texts: Sequence[str], role: str | None) -> bool:
    """Whether a column whose heading is unknown, or is "+/-", holds directions."""
    signs = [text for text in texts if words.direction_of(text.lstrip("'"))]
    if role not in (None, "tolerance") or 2 * len(signs) <= len(texts):
        return False
    return "-1" in signs or not any(text[-1].isdigit() for text in signs)


def _named(columns: Sequence[Column], role: str, name: str) -> Column:
    fitting = [each for each in columns if _answers_to(each, name)]
    if not fitting and name.isdecimal() and 1 <= int(name) <= len(columns):
        return columns[int(name) - 1]
    if len(fitting) != 1:
        raise vm.InputError(
            f"columns: {role}={name} fits {len(fitting)} columns; give a number from 1 to {len(columns)}"
        )
    return fitting[0]


def _settle_ends(found: dict[str, list[Column]], body: Sequence[Cells]) -> None:
    """Tell deviations from limits under headings such as "Upper" and "Max", and both from sizes under "+" and "−"."""
    if not found["nominal"]:
        for sides in ("upper end", "lower end"), ("upper", "lower"):
            headings = [bare(found[side][0]) for side in sides if side in found]
            if len(headings) == 2 and not any(map(words.OF_FIELD.search, headings)):
                found["adds"], found["subtracts"] = map(found.pop, sides)
                break
    for end, limit in (("upper", "max"), ("lower", "min")):
        for column in found.pop(f"{end} end", []):
            is_limit = True
            if found["nominal"]:
                # The largest size shows best whether the column lies near the sizes or near zero.
                nominal = found["nominal"][0]
                filled = [cells for cells in body if _SIZE.match(words.plain(column.of(cells)))]
                cells = max(filled, key=lambda cells: _size(nominal, cells), default=())
                is_limit = column.unit != "um" or nominal.unit == "um"
                is_limit &= _size(column, cells) > _size(nominal, cells) / 2
            found.setdefault(limit if is_limit else end, []).append(column)
