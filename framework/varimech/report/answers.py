"""Answers, and the functions that draw any of them."""

from __future__ import annotations

from abc import abstractmethod
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from varimech.engine.result import FORMAT, Result
from varimech.errors import InputError, shown
from varimech.inputs.fitting.result import Fit
from varimech.notices import Notice
from varimech.report import fit_view, run_view
from varimech.report.description import Description
from varimech.study.study import Study
from varimech.tabular import Tabular
from varimech.values import plain
from varimech.writing import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Answer(Tabular):
    """What a task returns: an attrs class or a dataclass with `to_rows` and `describe`.

    Its fields are its JSON keys, but for one named `study`. It may have `warnings`, and `meets` for `--check`.

    >>> isinstance(vm.size(vm.load_study("step_bearing.size"), strategy="taylor", verify=False), vm.Answer)
    True
    """

    __slots__ = ()

    if TYPE_CHECKING:

        @property
        def warnings(self) -> tuple[Notice, ...]: ...
        @property
        def meets(self) -> bool | None: ...
    else:
        warnings, meets = (), None

    @abstractmethod
    def describe(self, study: Study | None) -> Description:
        """The answer for people. `study` is the one that was analysed, if the caller has given it."""

    def to_dict(self) -> dict[str, Any]:
        names = attrs.fields_dict(type(self)) if attrs.has(type(self)) else vars(self)  # type: ignore[arg-type]
        fields = {name: getattr(self, name) for name in names if name != "study" and not name.startswith("_")}
        return {"format": FORMAT, **plain(fields), "warnings": plain(self.warnings)}

    def _repr_html_(self) -> str:
        from varimech.report.page.compose import fragment

        return fragment(self.describe(None), self.warnings, self.meets)


def describe(answer: Answer | Result | Fit, study: Study | None) -> Description:
    """Results and fits lie in layers below this one, so they cannot describe themselves."""
    if not isinstance(answer, Answer | Result | Fit):
        raise InputError(f"answer is {shown(answer)}; give what Study.run, fit or a task gave")
    if not isinstance(study, Study | None):
        raise InputError(f"study is {shown(study)}; give the study that was analysed, or leave it out")
    if isinstance(answer, Fit):
        return fit_view.describe(answer)
    found = run_view.describe(answer, study) if isinstance(answer, Result) else answer.describe(study)
    return attrs.evolve(found, title=found.title or (study.title if study else ""))


def figures(answer: Answer | Result | Fit, study: Study | None = None) -> dict[str, Figure]:
    """The figures of an answer by name, such as `"distribution.gap"`. The model is not evaluated again.

    `answer` is what `Study.run`, `fit` or a task returned. Give the `study` it came from to have its limits drawn.
    The figures do not belong to pyplot, so they need no closing.

    >>> study = vm.Study(inputs={"bore": "20.1 ± 0.09", "pin": "20 ± 0.12"}, formulas={"gap": "bore - pin"})
    >>> figure = vm.figures(study.run("taylor"), study)["distribution.gap"]
    >>> figure.savefig("gap.svg")
    """
    from varimech.report.figures.fonts import make_drawable

    found = describe(answer, study)
    required, others = found.outputs(study)
    return {chart.name: make_drawable(chart.figure) for chart in found.charts(required + others)}


def write_report(path: str | PathLike[str], answer: Answer | Result | Fit, study: Study | None = None) -> None:
    """Write an HTML page that needs no other file, no script and no network. It is written whole or not at all.

    `answer` is what `Study.run`, `fit` or a task returned. Give the `study` it came from, or the page lacks the
    limits and the inputs. The model is not evaluated again.

    >>> study = vm.Study(inputs={"bore": "20.1 ± 0.09", "pin": "20 ± 0.12"}, formulas={"gap": "bore - pin"})
    >>> vm.write_report("gap.html", study.run("taylor"), study)
    """
    from varimech.report.page.compose import compose

    if not isinstance(path, str | PathLike):
        raise InputError(
            f"path is {shown(path)}; give the name of the file first, as in write_report('a.html', answer)"
        )
    found = describe(answer, study)
    write_whole(
        Path(path), compose(found, answer.warnings, getattr(answer, "meets", None), None if found.paste else study)
    )
