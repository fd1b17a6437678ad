"""Probabilistic design of machines.

The names here are the public interface; everything else may change. Each loads its module when it is first used,
so that `import varimech` is quick.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from varimech.version import __version__ as __version__

if TYPE_CHECKING:
    from varimech.catalog import examples_in as examples_in
    from varimech.engine.evaluator import Evaluator as Evaluator
    from varimech.engine.limits import Limit as Limit
    from varimech.engine.result import Failure as Failure
    from varimech.engine.result import Findings as Findings
    from varimech.engine.result import OutputResult as OutputResult
    from varimech.engine.result import Result as Result
    from varimech.engine.workers import Progress as Progress
    from varimech.errors import AnalysisError as AnalysisError
    from varimech.errors import BudgetError as BudgetError
    from varimech.errors import CancelledError as CancelledError
    from varimech.errors import InputError as InputError
    from varimech.errors import VarimechError as VarimechError
    from varimech.files.study.results import load_result as load_result
    from varimech.files.study.results import save_result as save_result
    from varimech.files.study.study_file import load_study as load_study
    from varimech.files.tables.characteristics.capability_table import CapabilityTable as CapabilityTable
    from varimech.files.tables.measurements import fit as fit
    from varimech.files.tables.reader import read_table as read_table
    from varimech.files.tables.rows import read_rows as read_rows
    from varimech.inputs.base import RandomInput as RandomInput
    from varimech.inputs.fitting.result import Fit as Fit
    from varimech.inputs.laws.discrete import Discrete as Discrete
    from varimech.inputs.laws.discrete import Empirical as Empirical
    from varimech.inputs.laws.named import Beta as Beta
    from varimech.inputs.laws.named import Exponential as Exponential
    from varimech.inputs.laws.named import Gamma as Gamma
    from varimech.inputs.laws.named import Gumbel as Gumbel
    from varimech.inputs.laws.named import LogNormal as LogNormal
    from varimech.inputs.laws.named import Normal as Normal
    from varimech.inputs.laws.named import Rayleigh as Rayleigh
    from varimech.inputs.laws.named import Triangular as Triangular
    from varimech.inputs.laws.named import Uniform as Uniform
    from varimech.inputs.laws.named import Weibull as Weibull
    from varimech.inputs.laws.truncated import Truncated as Truncated
    from varimech.inputs.spec import Mixture as Mixture
    from varimech.inputs.spec import as_input as as_input
    from varimech.models.base import Model as Model
    from varimech.models.base import Output as Output
    from varimech.models.base import Parameter as Parameter
    from varimech.models.builder import ModelBuilder as ModelBuilder
    from varimech.models.builder import model_builder as model_builder
    from varimech.models.command import Command as Command
    from varimech.models.function import model as model
    from varimech.models.quadratic import Quadratic as Quadratic
    from varimech.notices import Notice as Notice
    from varimech.report.answers import Answer as Answer
    from varimech.report.answers import figures as figures
    from varimech.report.answers import write_report as write_report
    from varimech.report.description import Description as Description
    from varimech.report.description import Table as Table
    from varimech.report.figures.sheet import Chart as Chart
    from varimech.strategies.auto import Auto as Auto
    from varimech.strategies.base import Strategy as Strategy
    from varimech.strategies.base import get_strategy as get_strategy
    from varimech.strategies.chaos import Expansion as Expansion
    from varimech.strategies.chaos import PolynomialChaos as PolynomialChaos
    from varimech.strategies.chaos import fit_chaos as fit_chaos
    from varimech.strategies.form import Form as Form
    from varimech.strategies.importance import Importance as Importance
    from varimech.strategies.kriging import Kriging as Kriging
    from varimech.strategies.monte_carlo import MonteCarlo as MonteCarlo
    from varimech.strategies.second_order import SecondOrder as SecondOrder
    from varimech.strategies.sobol_indices import SobolIndices as SobolIndices
    from varimech.strategies.sorm import Sorm as Sorm
    from varimech.strategies.subset import Subset as Subset
    from varimech.strategies.taylor import Taylor as Taylor
    from varimech.strategies.worst_case import WorstCase as WorstCase
    from varimech.study.assembly import get_model as get_model
    from varimech.study.study import Study as Study
    from varimech.tasks.allocate.allocation import allocate as allocate
    from varimech.tasks.allocate.answer import Allocation as Allocation
    from varimech.tasks.base import Flag as Flag
    from varimech.tasks.base import Task as Task
    from varimech.tasks.compare.comparison import Comparison as Comparison
    from varimech.tasks.compare.comparison import compare as compare
    from varimech.tasks.life.answer import Life as Life
    from varimech.tasks.life.life import life as life
    from varimech.tasks.optimise.answer import Optimum as Optimum
    from varimech.tasks.optimise.optimisation import optimise as optimise
    from varimech.tasks.shared.drift import Drift as Drift
    from varimech.tasks.size.answer import Sizing as Sizing
    from varimech.tasks.size.sizing import size as size
    from varimech.tasks.sweep.sweep import Sweep as Sweep
    from varimech.tasks.sweep.sweep import sweep as sweep
    from varimech.values import Array as Array
    from varimech_registry.hooks import hookimpl as hookimpl
    from varimech_registry.registry import Registry as Registry

_MODULES = {
    "varimech.catalog": "examples_in",
    "varimech.engine.evaluator": "Evaluator",
    "varimech.engine.limits": "Limit",
    "varimech.engine.result": "Failure Findings OutputResult Result",
    "varimech.engine.workers": "Progress",
    "varimech.errors": "AnalysisError BudgetError CancelledError InputError VarimechError",
    "varimech.files.study.results": "load_result save_result",
    "varimech.files.study.study_file": "load_study",
    "varimech.files.tables.characteristics.capability_table": "CapabilityTable",
    "varimech.files.tables.measurements": "fit",
    "varimech.files.tables.reader": "read_table",
    "varimech.files.tables.rows": "read_rows",
    "varimech.inputs.base": "RandomInput",
    "varimech.inputs.fitting.result": "Fit",
    "varimech.inputs.laws.discrete": "Discrete Empirical",
    "varimech.inputs.laws.named": "Beta Exponential Gamma Gumbel LogNormal Normal Rayleigh Triangular Uniform Weibull",
    "varimech.inputs.laws.truncated": "Truncated",
    "varimech.inputs.spec": "Mixture as_input",
    "varimech.models.base": "Model Output Parameter",
    "varimech.models.builder": "ModelBuilder model_builder",
    "varimech.models.command": "Command",
    "varimech.models.function": "model",
    "varimech.models.quadratic": "Quadratic",
    "varimech.notices": "Notice",
    "varimech.report.answers": "Answer figures write_report",
    "varimech.report.description": "Description Table",
    "varimech.report.figures.sheet": "Chart",
    "varimech.strategies.auto": "Auto",
    "varimech.strategies.base": "Strategy get_strategy",
    "varimech.strategies.chaos": "Expansion PolynomialChaos fit_chaos",
    "varimech.strategies.form": "Form",
    "varimech.strategies.importance": "Importance",
    "varimech.strategies.kriging": "Kriging",
    "varimech.strategies.monte_carlo": "MonteCarlo",
    "varimech.strategies.second_order": "SecondOrder",
    "varimech.strategies.sobol_indices": "SobolIndices",
    "varimech.strategies.sorm": "Sorm",
    "varimech.strategies.subset": "Subset",
    "varimech.strategies.taylor": "Taylor",
    "varimech.strategies.worst_case": "WorstCase",
    "varimech.study.assembly": "get_model",
    "varimech.study.study": "Study",
    "varimech.tasks.allocate.allocation": "allocate",
    "varimech.tasks.allocate.answer": "Allocation",
    "varimech.tasks.base": "Flag Task",
    "varimech.tasks.compare.comparison": "Comparison compare",
    "varimech.tasks.life.answer": "Life",
    "varimech.tasks.life.life": "life",
    "varimech.tasks.optimise.answer": "Optimum",
    "varimech.tasks.optimise.optimisation": "optimise",
    "varimech.tasks.shared.drift": "Drift",
    "varimech.tasks.size.answer": "Sizing",
    "varimech.tasks.size.sizing": "size",
    "varimech.tasks.sweep.sweep": "Sweep sweep",
    "varimech.values": "Array",
    "varimech_registry.hooks": "hookimpl",
    "varimech_registry.registry": "Registry",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'varimech' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
