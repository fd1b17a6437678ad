"""Inputs of a study file that are fitted to measurements: `{ data = "gauge.csv", column = "diameter" }`."""

from __future__ import annotations

import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from varimech import values
from varimech.errors import InputError, located, shown
from varimech.files.tables.measurements import from_table
from varimech.files.tables.reader import open_table
from varimech.files.tables.table import Table
from varimech.inputs.fitting.sample import Measurements
from varimech.inputs.origin import FittedForm
from varimech.notices import Notice

_READER_KEYS = ("sheet", "where", "encoding", "decimal", "header")
_PASSED_ON = ("truncate", "description")
_CHOOSING = ("column", "counts", "subgroup", "censored")
_KEYS = ("data", *_CHOOSING, "dist", "unit", *_PASSED_ON, "correlated", "skip_invalid", *_READER_KEYS)


def resolve_data(spec: Mapping[str, Any], folder: Path) -> tuple[Mapping[str, Any], tuple[Notice, ...]]:
    """The plain `{dist = ...}` input that a data input stands for, and the warnings of its fit."""
    from varimech.inputs.fitting.analysis import analyse

    table, data = _read(spec, folder)
    with located(f"{table.source}, column {data.name!r}"):
        found = analyse(data, spec.get("dist"), rank=False)
    resolved = {**found.input, **{key: spec[key] for key in _PASSED_ON if key in spec}}
    if isinstance(found.input, FittedForm):
        resolved = FittedForm(resolved, found.input.origin)
    where = f"{spec['data']}, column {data.name!r}"
    own = (each for each in found.warnings if each.code != "empirical-tail")  # Every run says that one itself.
    return resolved, tuple(Notice(notice.code, f"{where}: {notice.message}") for notice in own)


def data_correlation(specs: Mapping[str, Any], folder: Path) -> dict[tuple[str, str], float]:
    """Pearson's coefficient for each pair of data inputs that set `correlated` and share a file's rows."""
    groups: dict[tuple[str, str], dict[str, Measurements]] = {}
    for name, spec in specs.items():
        with located(f"inputs.{name}"):
            if isinstance(spec, Mapping) and "data" in spec and _flag(spec, "correlated"):
                if "counts" in spec:
                    raise InputError("grouped data has no rows to pair; leave out correlated, or give single readings")
                if "censored" in spec:
                    raise InputError("the lives of run-outs are unknown, so they give no correlation; leave it out")
                table, data = _read(spec, folder)
                sheet = table.source.removeprefix(str(_path(spec, folder)))
                groups.setdefault((os.path.realpath(_path(spec, folder)), sheet), {})[name] = data
    pearson = {}
    for group in groups.values():
        # Columns filtered to different batches share no rows, and so form separate sets.
        for members in _sharing_rows(group):
            pearson.update(_coefficients({name: group[name] for name in members}))
    return pearson


def _sharing_rows(group: Mapping[str, Measurements]) -> list[list[str]]:
    sets: list[list[str]] = []
    for name, data in group.items():
        rows = set(data.parts)
        home = next((members for members in sets if not rows.isdisjoint(group[members[0]].parts)), None)
        if home is None:
            sets.append([name])
        else:
            home.append(name)
    return sets


def _coefficients(group: Mapping[str, Measurements]) -> dict[tuple[str, str], float]:
    """Over the rows that all have, since pairs taken on different rows may form no valid matrix."""
    names = list(group)
    if len(names) == 1:
        raise InputError(
            f"inputs.{names[0]}: correlated is set, but no other input that sets it comes from the same rows of that "
            "file; set it on both inputs, or on neither"
        )
    by_part = [dict(zip(data.parts, np.asarray(data.readings).tolist(), strict=True)) for data in group.values()]
    shared = [part for part in by_part[0] if all(part in each for each in by_part)]
    columns = [[each[part] for part in shared] for each in by_part]
    if len(shared) < 3 or not all(np.ptp(column) for column in columns):
        raise InputError(
            f"inputs {', '.join(names)} share {len(shared)} rows, too few or too alike for a correlation; "
            "leave out correlated"
        )
    matrix = np.corrcoef(columns)
    return {(names[i], names[j]): float(matrix[i, j]) for i, j in itertools.combinations(range(len(names)), 2)}


def _flag(spec: Mapping[str, Any], key: str) -> bool:
    if not isinstance(value := spec.get(key, False), bool):
        raise InputError(f"{key} is {shown(value)}; give true or false, without quotes")
    return value


def _path(spec: Mapping[str, Any], folder: Path) -> Path:
    if not isinstance(path := spec.get("data"), str | os.PathLike):
        raise InputError(f"data is {shown(path)}; give the path of a measurement file")
    # A study written on Windows may part its folders with backslashes.
    found = Path(folder, path)
    return found if os.path.exists(found) else Path(folder, str(path).replace("\\", "/"))


def _read(spec: Mapping[str, Any], folder: Path) -> tuple[Table, Measurements]:
    values.table("a data input", spec, _KEYS)
    _flag(spec, "correlated")
    column, counts, subgroup, censored = (spec.get(key) for key in _CHOOSING)
    options = {key: spec[key] for key in _READER_KEYS if key in spec}
    table = open_table(_path(spec, folder), (column, counts, subgroup, censored), **options)
    skip_invalid = _flag(spec, "skip_invalid")
    return table, from_table(
        table, column, counts, spec.get("unit"), skip_invalid=skip_invalid, subgroup=subgroup, censored=censored
    )
