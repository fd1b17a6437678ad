"""A stack-up sheet as a list of dimensions in one unit."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs

import varimech as vm
from varimech_plugins.assembly.options import factor, one_of
from varimech_plugins.assembly.stacks import words
from varimech_plugins.assembly.stacks.dimensions import Dimension, Reader, Reading, number_in, tidy
from varimech_plugins.assembly.stacks.header import ROLES, Cells, Header, Rows, bare, find_header
from varimech_plugins.assembly.stacks.lines import Line, read_lines, with_fractions, with_points
from varimech_plugins.assembly.stacks.totals import Sorted, Sorter, is_candidate

_SIGNS = {"nominal": "the size", "direction": "the direction", "sensitivity": "the sensitivity"}


class Sheet(NamedTuple):
    title: str
    unit: str | None
    dimensions: list[Dimension]
    #: The headings that were read, by role.
    columns: dict[str, str]
    #: The labels of the rows below the header that are no dimensions, by number.
    left_out: dict[int, str]
    #: What the sheet requires, under "min", "max" and "reliability".
    required: dict[str, str]
    warnings: list[vm.Notice]


def read_sheet(
    sheets: Mapping[str, Rows],
    columns: str | Mapping[str, str | int] | None,
    rows: str | Sequence[int] | None,
    unit: str | None,
    lower: str | None,
    decimal: str | None,
) -> Sheet:
    spans = None if rows is None else _spans(rows)
    name, header = _choose(sheets, _named_columns(columns), spans)
    grid = sheets[name]
    lines, marks = read_lines(grid, header, decimal)
    if not name:
        _check_widths(grid, header)
    above = [
        " ".join(words.plain(cell) for cell in cells if cell != "") for at, cells in grid.items() if at < header.first
    ]
    notes = above + [" ".join(map(words.plain, grid[at.number])).strip() for at in lines if not is_candidate(at)]
    stated = next(filter(None, map(words.title_unit, notes)), None)
    header = _with_tolerance_unit(header, next(filter(None, map(words.tolerance_unit, notes)), None))
    sizes = header.columns.get("nominal") or header.columns.get("adds") or header.columns["max"]
    lines = [with_fractions(line, header, sizes.unit or stated or unit) for line in lines]
    chosen = None if spans is None else _chosen(spans, lines)
    candidates = chosen or [line for line in lines if is_candidate(line)] or lines
    unsigned, doubts = _lower_sign(candidates, header, lower)
    reader = Reader(header.columns, stated or unit, unsigned)
    if chosen is None:
        found = Sorter(lines, reader).found
    else:
        taken = {line.number for line in chosen}
        found = Sorted([(line, reader.read(line)) for line in chosen], [at for at in lines if at.number not in taken])
    if not found.readings:
        raise vm.InputError(f"there is no dimension below the header in row {header.last}; give each a row")
    doubts += found.doubts + [(line, doubt) for line, reading in found.readings for doubt in reading.doubts]
    direct = sorted((reading.dimension for _, reading in found.readings), key=lambda each: each.sensitivity != 1)
    sheet_unit = next((each.unit for each in direct if each.unit), None)
    unit = unit or sheet_unit
    signs = _signs(found.readings, doubts)
    if chosen is None and -1 not in signs:
        _check_sections(found)
    if "tolerance" in header.columns and any(words.ARE_WIDTHS.search(words.folded(note)) for note in notes):
        doubt = "is read as ± its tolerance, though a note speaks of whole widths; for those, give --columns width=…"
        doubts += [(line, doubt) for line, _ in found.readings if line.cells.get("tolerance", "±")[0] not in "±+-"]
    dimensions = _in_one_unit(found.readings, signs, unit, doubts)
    used = {line.number for line, _ in found.readings}
    warnings = _gathered(doubts)
    warnings += _unused(header, [grid[number] for number in sorted(used)], all_add=-1 not in signs)
    return Sheet(
        above[0] if above else "",
        unit,
        dimensions,
        {role: each.heading or f"column {each.place + 1}" for role, each in header.columns.items()},
        {line.number: line.label for line in found.left_out},
        _required({number: cells for number, cells in grid.items() if number not in used}, marks, sheet_unit),
        warnings,
    )


def _named_columns(given: str | Mapping[str, str | int] | None) -> dict[str, str]:
    if isinstance(given, str):
        pairs = [each.partition("=") for each in re.split(r",(?=\s*\w+\s*=)", given)]
        given = {role.strip(): name for role, _, name in pairs}
    return {one_of("a role in columns", role, ROLES): str(name).strip() for role, name in (given or {}).items()}


def _choose(sheets: Mapping[str, Rows], named: Mapping[str, str], spans: Sequence[range] | None) -> tuple[str, Header]:
    span = (min(each.start for each in spans), max(each.stop for each in spans) - 1) if spans else None
    headers = {name: header for name, rows in sheets.items() if (header := find_header(rows, named, span))}
    usable = {name: each for name, each in headers.items() if each.columns.keys() & {"nominal", "adds", "max"}}
    if len(usable) > 1:
        raise vm.InputError(f"several sheets hold a stack ({', '.join(usable)}); choose one with --sheet")
    if not usable:
        wanted = ", ".join(repr(each) for each in named.values() if each)
        raise vm.InputError(
            f"no row has the headings {wanted}; check --columns, or give numbers"
            if wanted and not headers
            else 'no header with a column of sizes was found; head the columns as in "Name, Nominal, Tolerance", with '
            'commas, semicolons or tabs between them, or name them, as with --columns "name=1,nominal=2,tolerance=3"'
        )
    return next(iter(usable.items()))


def _with_tolerance_unit(header: Header, unit: str | None) -> Header:
    """The header with the unit that a note gives the tolerances, where their headings give none."""
    roles = header.columns.keys() & {"upper", "lower", "tolerance", "width"}
    changed = {role: header.columns[role]._replace(unit=header.columns[role].unit or unit) for role in roles}
    return attrs.evolve(header, columns={**header.columns, **changed})


def _check_sections(found: Sorted) -> None:
    """Where no row has a minus, a heading such as "Decreasing sizes" must not be passed over."""
    for line in found.left_out:
        if line.number < found.readings[-1][0].number and words.TAKES_AWAY.search(words.folded(line.label)):
            raise line.refuse("it may give the direction of the rows below; give each of those a minus")


def _check_widths(grid: Rows, header: Header) -> None:
    """In a text file, a comma too many moves every cell after it."""
    width = max(len(grid.get(header.first, ())), len(grid.get(header.last, ())))
    for number, cells in grid.items():
        if 0 < header.last < number and any(cells[width:]) and any(number_in(str(cell)) is not None for cell in cells):
            raise vm.InputError(
                f"row {number} has {len(cells)} cells, and the header {width}; "
                "a decimal comma or a comma in a name needs quotes, and every column a heading"
            )


def _spans(rows: str | Sequence[int]) -> list[range]:
    text = rows if isinstance(rows, str) else ",".join(map(str, rows))
    spans = [re.fullmatch(r"\s*(\d+)\s*(?:-\s*(\d+)\s*)?", each) for each in text.split(",")]
    if None in spans:
        raise vm.InputError(f"rows is {text!r}; give the numbers of rows, as in 3-12,14")
    return [range(int(each[1]), int(each[2] or each[1]) + 1) for each in spans if each]


def _chosen(spans: Sequence[range], lines: Sequence[Line]) -> list[Line]:
    for span in spans:
        if not any(line.number in span for line in lines):
            raise vm.InputError(f"rows: {span.start}-{span.stop - 1} holds no filled row below the header; correct it")
    return [line for line in lines if any(line.number in span for span in spans)]


def _lower_sign(lines: Sequence[Line], header: Header, given: str | None) -> tuple[bool, list[tuple[Line, str]]]:
    """Whether the lower deviations are written without their minus, and the rows where one may have been forgotten."""
    if given is not None:
        return one_of("lower", given, ("signed", "unsigned")) == "unsigned", []
    if "lower" not in header.columns or re.search(r"\bsigned", heading := bare(header.columns["lower"])):
        return False, []
    filled = [(line, value) for line in lines if (value := number_in(line.cells.get("lower")))]
    plain = [(line, value) for line, value in filled if line.cells["lower"][0] not in "+-±"]
    negative = [line for line, value in filled if value < 0]
    if not plain:
        return False, []
    says_minus = words.MINUS.search(heading)
    if not negative and (says_minus or any(value >= (number_in(at.cells.get("upper")) or 0) for at, value in plain)):
        return True, []
    if negative and not says_minus:
        return False, [(line, "has a lower deviation above the nominal size; check its sign") for line, _ in plain]
    line, value = plain[0]
    beside = f", as row {negative[0].number} has a minus" if negative else ""
    raise line.refuse(
        f"the lower deviation may be {value:+g} or {-value:+g}{beside}; "
        "write its sign, or give --lower signed or unsigned"
    )


def _signs(readings: Sequence[tuple[Line, Reading]], doubts: list[tuple[Line, str]]) -> list[int]:
    """Each row's direction. Columns that both give minus signs must agree in every row, and then count once."""
    sources = [role for role in _SIGNS if any(reading.signs.get(role) == -1 for _, reading in readings)]
    doubled = [line for line, each in readings if list(each.signs.values()).count(-1) > 1]
    for line, reading in sorted(readings, key=lambda pair: pair[0] not in doubled):
        signs = {role: reading.signs[role] for role in sources if role in reading.signs}
        if len(set(signs.values())) > 1 or (len(sources) > 1 and doubled == [line]):
            line = doubled[0] if doubled else line
            both = " and ".join(_SIGNS[role] for role in sources)
            raise line.refuse(f"{both} both carry minus signs, which may cancel or not; keep the signs in one column")
    if doubled:
        doubts += [(line, "has a minus in two columns, which is counted once") for line in doubled]
    return [min(reading.signs.values(), default=1) for _, reading in readings]


def _in_one_unit(
    readings: Sequence[tuple[Line, Reading]], signs: Sequence[int], unit: str | None, doubts: list[tuple[Line, str]]
) -> list[Dimension]:
    """The dimensions in the unit of the answer. One of another kind, such as an angle, keeps its own."""
    units = {each.dimension.unit for _, each in readings}
    dimensions = []
    for (line, reading), sign in zip(readings, signs, strict=True):
        each = reading.dimension
        if each.unit is None and units - {None, "mm"}:
            raise line.refuse(f"it has no unit, while other rows are in {unit}; give its unit, or --unit")
        try:
            scale, own = factor(each.unit, unit), unit
        except vm.InputError as error:
            if each.sensitivity == 1:
                raise line.refuse(f"{error}. A size of another kind needs a sensitivity") from None
            scale, own = 1.0, each.unit
            doubts.append((line, f"is in {own}, so its sensitivity is taken as {unit} per {own}"))
        sizes = {key: tidy(scale * getattr(each, key)) for key in ("nominal", "lower", "upper")}
        each = attrs.evolve(each, sensitivity=sign * each.sensitivity, unit=own, **sizes)  # type: ignore[arg-type]
        names = [f"{each.name} ({copy + 1})" for copy in range(reading.copies)] if reading.copies > 1 else [each.name]
        dimensions += [attrs.evolve(each, name=name) for name in names]
    sized = [(line, each.dimension) for line, each in readings if each.dimension.nominal]
    wide = [line for line, each in sized if max(each.upper, -each.lower) >= each.nominal]
    if 2 * len(wide) >= len(sized):
        doubts += [(line, "has a deviation as large as its size; check the columns and their units") for line in wide]
    return dimensions


def _required(rows: Rows, marks: set[str], usual: str | None) -> dict[str, str]:
    """The limits that stand outside the table, each beside its label."""
    found = {}
    for cells in rows.values():
        filled = [cell for cell in cells if cell != ""]
        for label, value in itertools.pairwise(filled):
            text, doubt = with_points(value, marks)
            name, unit = words.split_unit(words.folded(label).strip(" :="))
            for key, pattern in words.REQUIREMENT.items():
                if pattern.fullmatch(name) and number_in(text) is not None and not doubt:
                    unit = unit or (None if key == "reliability" else usual)
                    found[key] = f"{text} {unit}" if unit and text[-1].isdigit() else text
    return found


def _unused(header: Header, rows: Sequence[Cells], *, all_add: bool) -> Iterator[vm.Notice]:
    """Columns that may bear on the sum: those of numbers, and those of two words such as yes and no."""
    for column in header.unknown:
        cells = [words.plain(column.of(row)) for row in rows]
        counts = cells == [str(place + 1) for place in range(len(cells))]
        is_choice = len(set(cells)) == 2 and max(map(len, cells)) <= len("outward")
        if all_add and len(set(cells)) == 2 and (is_choice or len(cells) > 2) and number_in(cells[0]) is None:
            message = f"Every row is added. If column {column.place + 1} ({column.heading!r}) holds directions, "
            yield vm.Notice("unused-column", f"{message}write them as + and -.")
        elif is_choice or (not counts and any(re.fullmatch(r"[-+±]? ?\d*[.,]?\d+", cell) for cell in cells)):
            message = f"Column {column.place + 1} ({column.heading!r}) is not used; if it matters, see --columns."
            yield vm.Notice("unused-column", message)


def _gathered(doubts: Sequence[tuple[Line, str]]) -> list[vm.Notice]:
    """One warning for each kind of doubt, with its first rows."""
    rows: dict[str, list[Line]] = {}
    for line, doubt in doubts:
        rows.setdefault(doubt, []).append(line)
    notices = []
    for doubt, (first, *others) in rows.items():
        more = ", ".join(str(line.number) for line in others[:8]) + ", …" * (len(others) > 8)
        also = f" The same goes for row{'s' * (len(others) > 1)} {more}." if others else ""
        notices.append(vm.Notice("doubtful-row", f"R{first.named[1:]} {doubt}.{also}"))
    return notices
