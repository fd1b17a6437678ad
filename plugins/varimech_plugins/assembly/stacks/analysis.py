"""Adding up a stack: the worst case, the root sum of squares, and the share outside the limits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import attrs

import varimech as vm
from varimech_plugins.assembly.options import amount
from varimech_plugins.assembly.stacks import export, view
from varimech_plugins.assembly.stacks.figures import Figures
from varimech_plugins.assembly.stacks.sheet import read_sheet


@attrs.frozen(kw_only=True)
class Stack(Figures, vm.Answer):
    """What `stack` returns. Its attributes are its JSON keys."""

    def to_rows(self) -> list[dict[str, Any]]:
        return [dict(row) for row in self.rows]

    def describe(self, study: vm.Study | None) -> vm.Description:
        return view.describe(self)

    def to_study(self) -> vm.Study:
        """The same stack as a study with the output `gap`, for `run`, `allocate` and `life`."""
        return vm.Study(title=self.title, **export.study_tables(self))

    def write_study(self, path: str | PathLike[str]) -> None:
        """Write `to_study` as a study file."""
        self._write(Path(path), ".toml", export.study_file(self).encode())

    def write_workbook(self, path: str | PathLike[str]) -> None:
        """Write the dimensions and the results as a workbook, which `stack` can read."""
        self._write(Path(path), ".xlsx", export.workbook(self))

    def _write(self, path: Path, suffix: str, content: bytes) -> None:
        if path.suffix.lower() != suffix:
            raise vm.InputError(f"{path} is not written; give a name that ends in {suffix}")
        try:
            if path.exists() and self._source.exists() and path.samefile(self._source):
                raise vm.InputError(f"{path} is the sheet that was read; give another name, so that it is not lost")
            path.write_bytes(content)
        except OSError as error:
            raise vm.InputError(f"{path} cannot be written ({error.strerror}); choose another place") from None


def stack(
    path: str | PathLike[str],
    *,
    min: float | str | None = None,
    max: float | str | None = None,
    unit: str | None = None,
    reliability: float | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    rows: str | Sequence[int] | None = None,
    lower: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Stack:
    """Add up the stack in a CSV file or workbook. The keywords are the flags of `varimech stack`.

    >>> from varimech_plugins.assembly import commands, stack
    >>> stack(commands.StackTask.samples[0], min=0.1).worst_case
    (-0.09, 0.68)
    """
    if unit is not None:
        amount("unit", 1, unit)
    sheets = vm.read_rows(path, sheet=sheet, encoding=encoding)
    try:
        read = read_sheet(sheets, columns, rows, unit, lower, decimal)
        given = {"min": min, "max": max, "reliability": reliability}
        required = {**read.required, **{key: each for key, each in given.items() if each is not None}}
        low, high = (amount(key, required[key], read.unit) if key in required else None for key in ("min", "max"))
        share = amount("reliability", required["reliability"], "") if "reliability" in required else None
    except vm.InputError as error:
        raise vm.InputError(f"{path}: {error}") from None
    if (-math.inf if low is None else low) > (math.inf if high is None else high):
        raise vm.InputError(f"min = {low:g} is above max = {high:g}; swap them")
    if share is not None and (not 0 < share < 1 or (low, high) == (None, None)):
        raise vm.InputError(f"reliability is {share:g}; give a share between 0 and 1, such as 0.999, and a min or max")
    return Stack.of(read, Path(path), low, high, share)
