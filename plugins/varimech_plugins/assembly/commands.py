"""The plugin's commands. What they do is imported when it is first asked for, to keep start-up short."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import varimech as vm


class StackTask(vm.Task):
    """Add up a tolerance stack from a CSV file or workbook: worst case, RSS, Cpk, ppm and contributions."""

    name = "stack"
    reads = "SHEET"
    samples = (Path(__file__).parent / "examples" / "gearbox.csv",)
    flags: ClassVar[Mapping[str, vm.Flag]] = {
        "min": vm.Flag("the least gap allowed, as a number or with a unit", metavar="X"),
        "max": vm.Flag("the greatest gap allowed", metavar="X"),
        "unit": vm.Flag("the unit of the answer, and of numbers for which the sheet names none", metavar="U"),
        "reliability": vm.Flag("judge by this share within the limits, not by the worst case", float, "R"),
        "columns": vm.Flag("name columns by heading or number, as in nominal=Basic,tolerance=4", metavar="ROLE=NAME,…"),
        "rows": vm.Flag("the rows that are dimensions, as in 3-12,14", metavar="LIST"),
        "lower": vm.Flag("whether lower deviations carry their minus", metavar="signed|unsigned"),
        "sheet": vm.Flag("the sheet of a workbook, by name or number", metavar="NAME"),
        "decimal": vm.Flag("the decimal mark, '.' or ','", metavar="MARK"),
        "encoding": vm.Flag("the encoding of a text file", metavar="NAME"),
        "study": vm.Flag("also write the equivalent study", Path, "FILE.toml"),
        "workbook": vm.Flag("also write a workbook to hand on", Path, "FILE.xlsx"),
    }

    def perform(self, path: Path, study: Path | None = None, workbook: Path | None = None, **flags: Any) -> vm.Answer:
        from varimech_plugins.assembly.stacks.analysis import stack

        answer = stack(path, **flags)
        if workbook is not None:
            answer.write_workbook(workbook)
        if study is not None:
            answer.write_study(study)
        return answer


class MatchTask(vm.Task):
    """Sort parts into classes and pair them: the share matched, the leftovers and the rejects."""

    name = "match"
    tables = ("match",)

    def perform(self, study: vm.Study, **execution: Any) -> vm.Answer:
        from varimech_plugins.assembly.matching import match

        return match(study, **execution)
