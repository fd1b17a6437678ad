"""A stack as a study, and as a workbook to hand on."""

from __future__ import annotations

import io
import json
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from varimech_plugins.assembly.stacks.figures import Figures
from varimech_plugins.assembly.stacks.words import unit_named

#: Names that mean something else in a formula.
_RESERVED = ("gap", "pi", "π")
_PROCESS_HEADINGS = {"dist": "Distribution", "cp": "Cp", "cpk": "Cpk", "shift": "Shift", "shift_kind": "Shift kind"}


def study_tables(stack: Figures) -> dict[str, Any]:
    """The tables `inputs`, `formulas` and `require`."""
    # A sensitivity in a formula is a pure number, so a stack with an angle in it goes without units.
    unit = {"unit": stack.unit} if stack.unit and all(each.unit == stack.unit for each in stack.dimensions) else {}
    inputs: dict[str, Any] = {}
    terms = []
    for each in stack.dimensions:
        letters = "".join(
            at if at.isalpha() or at in "0123456789" else " " for at in unicodedata.normalize("NFKC", each.name)
        )
        name = "_".join(letters.lower().split())[:40] or "size"
        name = name if name.isidentifier() else f"size_{name}" if name[0].isdigit() else "size"
        while name in inputs or name in _RESERVED:
            name = f"{name}_{len(inputs) + 1}"
        inputs[name] = {"tolerance": each.tolerance, **unit, **each.process, "description": each.name}
        scale = "" if abs(each.sensitivity) == 1 else f"{abs(each.sensitivity)!r} * "
        terms.append(f"{'-' if each.sensitivity < 0 else '+'} {scale}{name}")
    limit = {key: value for key in ("min", "max", "reliability") if (value := getattr(stack, key)) is not None}
    formula = " ".join(terms).removeprefix("+ ")
    return {
        "inputs": inputs,
        "formulas": {"gap": {"formula": formula, **unit}},
        "require": {"gap": limit} if limit else {},
    }


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def study_file(stack: Figures) -> str:
    lines = [f"title = {_toml(stack.title)}"]
    for table, entries in study_tables(stack).items():
        keys = (key if re.fullmatch(r"\w+", key, re.ASCII) else _toml(key) for key in entries)
        pairs = [f"{key} = {_toml(value)}" for key, value in zip(keys, entries.values(), strict=True)]
        lines += ["", f"[{table}]", *pairs] if pairs else []
    if stack.reliability is None and stack.ppm is not None:
        lines.append("# For `allocate` and `life`, add a reliability to this line, or give --strategy worst-case.")
    return "\n".join(lines) + "\n"


def workbook(stack: Figures) -> bytes:
    """The sheet "Stack" has the dimensions and the limits, and "Results" what follows from them."""
    import xlsxwriter

    file = io.BytesIO()
    book = xlsxwriter.Workbook(file, {"in_memory": True})
    bold = book.add_format({"bold": True})
    heading = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
    percent = book.add_format({"num_format": "0.0%"})

    def write(sheet: Any, row: int, cells: list[Any], style: Any = None, start: int = 0) -> None:
        for column, cell in enumerate(cells, start):
            if isinstance(cell, str):  # never as a formula or a link
                sheet.write_string(row, column, cell, style)
            elif cell is not None:
                sheet.write_number(row, column, cell, style)

    sheet = book.add_worksheet("Stack")
    write(sheet, 0, [stack.title], bold)
    unit = f" [{stack.unit}]" if stack.unit and unit_named(stack.unit) else ""
    required = {
        f"Required min{unit}": stack.min,
        f"Required max{unit}": stack.max,
        "Required reliability": stack.reliability,
    }
    given = [[label, value] for label, value in required.items() if value is not None]
    for row, cells in enumerate(given, 1):
        write(sheet, row, cells)
    top = len(given) + 2
    keys = [key for key in _PROCESS_HEADINGS if any(key in each.process for each in stack.dimensions)]
    headings = ["Name", "Direction", "Nominal", "Upper deviation", "Lower deviation (signed)", "Sensitivity", "Unit"]
    headings += [*(_PROCESS_HEADINGS[key] for key in keys), "Share of worst case", "Share of variance"]
    write(sheet, top, headings, heading)
    for row, (each, shares) in enumerate(zip(stack.dimensions, stack.rows, strict=True), top + 1):
        sizes = [each.nominal, each.upper, each.lower, abs(each.sensitivity), each.unit]
        write(sheet, row, [each.name, -1 if each.sensitivity < 0 else 1, *sizes, *map(each.process.get, keys)])
        write(sheet, row, [shares["worst_case_share"], shares["variance_share"]], percent, len(headings) - 2)
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, len(headings), 14)
    sheet.set_row(top, 32)
    sheet.freeze_panes(top + 1, 1)

    results = book.add_worksheet("Results")
    results.set_column(0, 0, 30)
    results.set_column(1, 1, 16)
    write(results, 0, ["Result", stack.unit or ""], heading)
    sign, size, upper, lower, slope = (f"Stack!{at}{top + 2}:{at}{top + 1 + len(stack.rows)}" for at in "BCDEF")
    middle, halves = f"SUMPRODUCT({sign}*{slope}*({size}+({upper}+{lower})/2))", f"({slope}*({upper}-{lower})/2)"
    worst, rss = f"SUMPRODUCT({halves})", f"SQRT(SUMPRODUCT({halves}^2))"
    live = {
        "Nominal": (f"SUMPRODUCT({sign}*{slope}*{size})", stack.nominal),
        "Worst case, least": (f"{middle}-{worst}", stack.worst_case[0]),
        "Worst case, greatest": (f"{middle}+{worst}", stack.worst_case[1]),
        "RSS, least": (f"{middle}-{rss}", stack.rss[0]),
        "RSS, greatest": (f"{middle}+{rss}", stack.rss[1]),
    }
    for row, (label, (formula, value)) in enumerate(live.items(), 1):
        write(results, row, [label])
        results.write_formula(row, 1, f"={formula}", None, value)
    write(results, len(live) + 2, ["These and the shares do not follow changes; run varimech stack again"], bold)
    fixed = {
        "Modified RSS, least": stack.modified_rss[0],
        "Modified RSS, greatest": stack.modified_rss[1],
        **{"Mean": stack.mean, "Std": stack.std, "Cp": stack.cp, "Cpk": stack.cpk, "ppm": stack.ppm},
    }
    lines: list[list[Any]] = [[label, value] for label, value in fixed.items() if value is not None]
    for row, cells in enumerate([*lines, *([f"Warning: {each.message}"] for each in stack.warnings)], len(live) + 3):
        write(results, row, cells)
    book.close()
    return file.getvalue()
