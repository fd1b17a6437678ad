"""Which charts an answer gets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from varimech.engine.result import Result
from varimech.report.answers import Answer, output_names
from varimech.report.figures import compare, design, fit, run, sweep
from varimech.report.figures.sheet import Chart
from varimech.study.study import Study
from varimech.tasks.allocate.allocation import Allocation
from varimech.tasks.compare.comparison import Comparison
from varimech.tasks.life.life import Life
from varimech.tasks.size.sizing import Sizing
from varimech.tasks.sweep.sweep import Sweep


def charts(answer: Answer, study: Study | None, names: Sequence[str] | None = None) -> Iterator[Chart]:
    """The charts of the outputs `names`, by default all of them with the required ones first."""
    if isinstance(answer, Allocation | Sizing):
        study = study or answer.study
    if names is None:
        names = [name for group in output_names(answer, study) for name in group]
    require = study.require if study else {}
    if isinstance(answer, Result):
        return run.charts(answer, require, names)
    if isinstance(answer, Comparison):
        return compare.charts(answer, names)
    if isinstance(answer, Life):
        return design.life_charts(answer, require, names)
    if isinstance(answer, Allocation):
        return design.allocation_charts(answer, require, names)
    if isinstance(answer, Sizing):
        return design.sizing_charts(answer, require, names)
    if isinstance(answer, Sweep):
        return sweep.charts(answer, require, names)
    return fit.charts(answer)
