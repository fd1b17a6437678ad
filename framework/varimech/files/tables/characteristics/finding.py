"""Which cells of a table belong to which characteristic.

A characteristic is some rows of some columns: a column of a plain table, several columns of subgroups, the rows that
bear its name in a table of one reading a row, or its row in a table of one part a column.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import Any, Literal

import attrs
import numpy as np

from varimech.errors import InputError, UnknownNameError, located, shown, unknown
from varimech.files.tables.headings import matches, split_unit
from varimech.files.tables.layout import SAMPLE_ROWS
from varimech.files.tables.roles import SPECIFYING, role
from varimech.files.tables.summaries.finding import SUMMARY
from varimech.files.tables.summaries.labels import CODE, form_among, form_of
from varimech.files.tables.table import Table
from varimech.notices import Notice

# Rows are different characteristics, not subgroups, if their means differ by this many of their own stds.
_FAR_APART = 10
# So few rows may hold 1, 2, 3 by chance.
_FEW = 3


@attrs.frozen(eq=False)
class Characteristic:
    name: str
    table: Table
    """Filtered to its rows."""
    positions: tuple[int, ...]
    layout: Literal["columns", "reading a row", "part a column"] = "columns"
    aliases: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()


def with_role(table: Table, *roles: str) -> list[int]:
    """The positions of the columns that have one of these roles, by the order of the roles."""
    return [position for wanted in roles for position, name in enumerate(table.names) if role(name) == wanted]


def free_columns(table: Table, taken: Collection[int] = ()) -> list[int]:
    """The columns of numbers that may be readings: not limits, part numbers or those `taken` for another use."""
    numeric = [place - 1 for place in table._measured() if place - 1 not in taken]

    def is_label(position: int) -> bool:
        labels = (cell for row in table._aside if isinstance(cell := row.cells[position], str))
        is_count = len(table._grid.rows) > _FEW and table._grid.survey(position).counts_from in (0, 1)
        return (
            is_count
            or role(table.names[position]) == "part"
            or any(role(cell) in SPECIFYING for cell in labels if cell)
        )

    return [at for at in numeric if role(table.names[at]) not in SPECIFYING and not is_label(at)] or numeric


def in_columns(table: Table, positions: Sequence[int]) -> Characteristic:
    """One column, or several with a subgroup in each row."""
    names = [split_unit(table.names[position])[0] for position in positions]
    if repeated := [name for position, name in zip(positions, names, strict=True) if positions.count(position) > 1]:
        raise InputError(f"{table.source}: the column {repeated[0]!r} is named twice; its readings count once")
    name = ", ".join(names) if len(names) < 3 else f"{names[0]} to {names[-1]}"
    return Characteristic(name, table, tuple(positions))


def in_rows(table: Table, *, asked: bool = False) -> list[Characteristic]:
    """The characteristics that rows name. Unless one was `asked` for, the table must show that they are such."""
    return _reading_a_row(table, asked) or _part_a_column(table, asked)


def choose(table: Table, columns: Sequence[Any]) -> list[Characteristic]:
    """What the column option names: one characteristic of one or more columns, or several of a report."""
    if table._is_report and all(found := [_named(table, in_rows(table), str(each)) for each in columns]):
        return [each for each in found if each]
    try:
        positions = [table._position(each) for each in columns]
    except UnknownNameError:
        if not (listed := in_rows(table, asked=True)):
            raise
        found = [_named(table, listed, str(each)) for each in columns]
        if all(found):
            return [each for each in found if each]
        missing = next(name for name, each in zip(columns, found, strict=True) if each is None)
        if reasons := [each.message for each in table.warnings if each.output and matches(str(missing), [each.output])]:
            raise InputError(f"{table.source}: {reasons[0]}") from None
        if not in_rows(table):
            raise
        with located(table.source):
            raise unknown("characteristic", missing, [each.name for each in listed]) from None
    return [in_columns(table, positions) if len(positions) > 1 else in_one_column(table, positions[0])]


def in_one_column(table: Table, position: int) -> Characteristic:
    """A column, with a warning if it holds the readings of several characteristics."""
    chosen = in_columns(table, [position])
    if role(table.names[position]) != "value" or not (listed := _reading_a_row(table, False)):
        return chosen
    if len(listed) == 1:
        return attrs.evolve(chosen, aliases=(listed[0].name,))
    message = (
        f"the readings of {len(listed)} characteristics, such as {listed[0].name!r} and {listed[1].name!r}, were "
        "pooled; name one with the column option"
    )
    return attrs.evolve(chosen, warnings=(Notice("mixed-characteristics", message),))


def _bare(name: str) -> str:
    return re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", name.casefold())


def _named(table: Table, listed: Sequence[Characteristic], name: str) -> Characteristic | None:
    found = (
        [listed[index] for index in matches(name, [each.name for each in listed])]
        or [each for each in listed if _bare(name) == _bare(each.name)]
        or [each for each in listed if matches(name, each.aliases) or each.name.startswith(f"{name} (")]
    )
    if len(found) > 1:
        choices = ", ".join(repr(each.name) for each in found[:12])
        raise InputError(f"{table.source}: {shown(name)} fits several characteristics: {choices}; give the full name")
    return found[0] if found else None


def _listed(table: Table, naming: Sequence[int], positions: Sequence[int], layout: Any) -> list[Characteristic]:
    """A characteristic for each set of labels in the columns `naming`, under as few of them as tell it apart."""
    labels = [table._texts(position) for position in naming] or [[""] * len(table)]
    places: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for place, key in enumerate(zip(*labels, strict=True)):
        is_nameless = layout == "part a column" and not any(key)
        places[(f"row {table._grid.rows[table._kept[place]]}",) if is_nameless else key].append(place)
    groups = {key: table._part(each) for key, each in places.items()}
    short = next(size for size in range(1, len(labels) + 1) if len({key[:size] for key in groups}) == len(groups))
    numbers = [position for position, name in enumerate(table.names) if table._is_report and name == "number"]
    return [
        Characteristic(
            ".".join(filter(None, key[:short])) or "(no name)",
            rows,
            tuple(positions),
            layout,
            (*key, *(rows._part([0])._texts(position)[0] for position in numbers)),
        )
        for key, rows in groups.items()
    ]


def _reading_a_row(table: Table, asked: bool) -> list[Characteristic]:
    values = [position for position in with_role(table, "value") if not table._grid.survey(position).is_text]
    naming = with_role(table, "characteristic")
    if table._is_report:
        # The full name comes first, and the dimension and the axis after it.
        naming.sort(key=lambda position: table.names[position] != "characteristic")
        return (
            _listed(table, naming, with_role(table, "value")[:1], "reading a row") if with_role(table, "value") else []
        )
    if not values:
        return []
    if not naming and (asked or with_role(table, *SPECIFYING)):
        # A column `id` or `name` may as well label parts, each once.
        for position in with_role(table, "name"):
            cells = table._grid.survey(position).cells
            if len(set(cells)) < len(cells) or _limits_vary(table):
                naming = [position]
                break
    return _listed(table, naming, values[:1], "reading a row") if naming else []


def _limits_vary(table: Table) -> bool:
    specifying = with_role(table, *SPECIFYING - {"max", "min"})
    return any(len(table._grid.survey(position).distinct) > 1 for position in specifying)


def _part_a_column(table: Table, asked: bool) -> list[Characteristic]:
    if table._header_row is None or len(table._grid.rows) > SAMPLE_ROWS:
        return []
    # The parts' headings are numbered alike, so a column of limits or statistics stands out in any language.
    forms = [re.sub(r"\d+", "0", split_unit(name)[0]) for name in table.names]
    numeric = [
        at
        for at, name in enumerate(table.names)
        if not role(name) and not SUMMARY.fullmatch(name) and table._grid.survey(at).is_numeric
    ]
    # Serials such as X7F2K are alike only as codes.
    alike = form_among([table.names[at] for at in numeric]) if len(numeric) > _FEW else form_of
    if len(codes := [at for at in numeric if alike(table.names[at]) == CODE]) > _FEW:
        forms = [CODE if at in codes else form for at, form in enumerate(forms)]
    numbered = Counter(form for form in forms if "0" in form and form != "column 0")
    form, count = numbered.most_common(1)[0] if numbered else ("", 0)
    if count < 2:
        return []
    parts = [position for position, each in enumerate(forms) if each == form]
    others = [at for at in range(len(forms)) if at not in parts and role(table.names[at]) not in (*SPECIFYING, "unit")]
    labels = [at for at in others if table._grid.survey(at).is_text]
    named = with_role(table, "characteristic")
    titled = [at for at in with_role(table, "name") if at in labels]
    naming = [at for at in named if at in labels] or titled[:1] or labels[:1] or named
    if not ((naming and (asked or named or _rows_differ(table, parts))) or _limits_vary(table)):
        return []
    first = min(*naming[:1], parts[0], len(forms))
    unused = [
        name
        for at in others
        if at > first and table._grid.survey(at).is_numeric
        if not role(name := table.names[at]) and not SUMMARY.fullmatch(name)
    ]
    listed = _listed(table, naming, parts, "part a column")
    if not unused:
        return listed
    message = f"left out as not headed like the parts ({table.names[parts[0]]!r}): {', '.join(map(repr, unused[:12]))}"
    return [attrs.evolve(each, warnings=(Notice("columns-left-out", message),)) for each in listed]


def _rows_differ(table: Table, parts: Sequence[int]) -> bool:
    try:
        values = np.column_stack([table._numbers(position)[0] for position in parts])
    except InputError:
        return False
    values = values[(np.abs(values) < 1e100).all(axis=1)]
    if len(values) < 2 or len(parts) <= len(values) // 4 + 2:
        return False
    return bool(values.mean(axis=1).std() > _FAR_APART * np.median(values.std(axis=1)))
