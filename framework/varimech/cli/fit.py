"""The `fit` command."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

import varimech
from varimech.cli import answers
from varimech.errors import InputError

#: Flags that go to `varimech.fit` as they are.
_PASSED = {
    "dist": ("NAME", "the law, or best; normal by default, and weibull with --censored"),
    "tolerance": ("TEXT", "for the capability indices, such as '20 h7' or 'max 0.05'"),
    "unit": ("NAME", "the unit of the result"),
    "decimal": ("MARK", "the decimal mark: '.' or ','"),
    "encoding": ("NAME", "the encoding, such as cp1251"),
}
#: Flags that choose data, so that a second one must not silently replace the first.
_SINGLE = {
    "subgroup": "the column that names each reading's subgroup",
    "censored": "the column that marks run-outs among lives: 1, yes, S or suspended",
    "counts": "the column of counts of grouped data",
    "sheet": "the sheet's name or number",
}


def declare(command: answers.Command) -> None:
    parser = command("fit", "Fit a law to measurements, test it, and print the line to paste into a study.")
    parser.set_defaults(perform=_fit)
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a CSV, TSV, aligned text or workbook file, or an inspection report")
    pooled = "a column's name or number, or a characteristic; repeat it to pool columns, with a subgroup in each row"
    add("--column", action="append", metavar="NAME", help=pooled)
    for name, meaning in _SINGLE.items():
        add(f"--{name}", action="append", metavar="NAME", help=meaning)
    for name, (metavar, meaning) in _PASSED.items():
        add(f"--{name}", metavar=metavar, help=meaning)
    add("--where", action="append", default=[], metavar="COLUMN=VALUE", help="keep only these rows; may be repeated")
    add("--header", type=int, metavar="ROW", help="the row of column names; 0 for none")
    add("--skip-invalid", action="store_true", help="leave out cells that are not numbers, with a warning")
    answers.declare_forms(parser)


def _fit(given: Namespace) -> None:
    answers.check_report(given.report)
    passed = {name: getattr(given, name) for name in (*_PASSED, "column", "header", "skip_invalid")}
    for name in _SINGLE:
        if len(chosen := list(dict.fromkeys(getattr(given, name) or [None]))) > 1:
            raise InputError(f"--{name} is given as {chosen[0]!r} and as {chosen[1]!r}; give one")
        passed[name] = chosen[0]
    answer = varimech.fit(given.file, where=_filters(given.where), **passed)
    answers.deliver(given, answer, None)


def _filters(given: list[str]) -> dict[str, list[str]]:
    """A column that is named twice may have either value."""
    filters: dict[str, list[str]] = {}
    for each in given:
        name, equals, value = each.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--where {each}: write COLUMN=VALUE, as in --where batch=3")
        filters.setdefault(name.strip(), []).append(value.strip())
    return filters
