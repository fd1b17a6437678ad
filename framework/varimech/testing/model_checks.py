"""What every model owes. Each check calls the model itself, without the guards that a study puts round it."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from varimech import units
from varimech.errors import located
from varimech.models.base import Model
from varimech.models.calling import call
from varimech.models.derivatives import jet_rules  # noqa: F401  (importing it teaches NumPy's functions to the jets)
from varimech.models.derivatives.jet import Jet, lift
from varimech.models.formula.formula import Formula
from varimech.models.portable import dumps
from varimech.study.study import Study
from varimech.testing.case import ConformanceError, NotApplicableError, expect
from varimech.values import Array

_POINTS = 7
_SLOPE_POINTS = 3


class Trial:
    """A study's model, and a few points of its scatter at which the model holds."""

    def __init__(self, study: Study) -> None:
        self.model: Model = study.model or study.response
        problem = study.problem
        u = np.random.default_rng(0).standard_normal((problem.dimension, 8 * _POINTS))
        values = problem.values(problem.to_physical(u))
        valid = np.ones(u.shape[1], dtype=bool)
        rules = [f"{name} {sign} {at!r}" for name, each in self.model.parameters.items() for sign, at in each.bounds]
        for rule in (*rules, *self.model.conditions):
            valid &= np.greater(Formula(rule).evaluate(values), 0)
        kept = np.flatnonzero(valid)[:_POINTS]
        expect(len(kept), "the inputs are never in the model's valid range")
        self.size = len(kept)
        self.values = {
            name: values[name][kept] if values[name].ndim else values[name] for name in self.model.parameters
        }
        self.stds = {name: std for name, std in zip(problem.inputs, problem.stds, strict=False) if name in self.values}

    def outputs(self, values: Mapping[str, Any] | None = None, model: Model | None = None) -> Array:
        """A row for each output and a column for each point."""
        values = self.values if values is None else values
        size = max((np.size(each) for each in values.values() if np.ndim(each)), default=1)
        with np.errstate(all="ignore"):
            return np.array([np.broadcast_to(each, size) for each in call(model or self.model, values, size).values()])

    def at(self, index: Any) -> dict[str, Any]:
        return {name: value[index].copy() if value.ndim else value for name, value in self.values.items()}

    def compare(self, found: Array, wanted: Array, complaint: str) -> None:
        """The same but for rounding, or for the tolerance of a solver inside."""
        for name, one, other in zip(self.model.outputs, found, wanted, strict=True):
            finite = np.isfinite(other)
            slack = 1e-6 * np.ptp(other[finite]) + 1e-11 * np.abs(other) if finite.any() else 0.0
            with np.errstate(all="ignore"):
                same = np.where(finite, np.abs(one - other) <= slack, ~np.isfinite(one))
            if not same.all():
                at = int(np.argmin(same))
                raise ConformanceError(complaint.format(name=name, found=f"{one[at]:.12g}", wanted=f"{other[at]:.12g}"))


def units_valid(model: Model) -> None:
    for name, unit in [(name, each.unit) for part in (model.parameters, model.outputs) for name, each in part.items()]:
        if unit is not None:
            with located(name):
                units.check_unit(unit)


def gives_outputs(trial: Trial) -> None:
    for name, row in zip(trial.model.outputs, trial.outputs(), strict=True):
        expect(np.isfinite(row).any(), f"{name} has no finite value at any of {trial.size} points of the scatter")


def batch_equals_one_by_one(trial: Trial) -> None:
    if not trial.model.vectorized:
        raise NotApplicableError("it gets one sample at a time")
    if not trial.stds:
        raise NotApplicableError("no input has a spread")
    singles = np.hstack([trial.outputs(trial.at(slice(index, index + 1))) for index in range(trial.size)])
    if np.isfinite(singles).all():
        # A study would hide this by falling back to single samples, at a hundredth of the speed.
        try:
            with np.errstate(all="ignore"):
                trial.model.evaluate(trial.at(slice(None)))
        except (ValueError, TypeError) as error:
            raise ConformanceError(
                f"it takes one sample but not a batch ({error}); use np.where and NumPy's functions, or declare "
                "vectorized=False"
            ) from error
    remedy = "; a sample must not depend on the others, as through np.max(x) for np.maximum or a sum without an axis"
    trial.compare(trial.outputs(), singles, "{name} is {found} in a batch and {wanted} alone" + remedy)
    # An input without a spread arrives as a scalar, and a study may take the spread from any of them.
    first = trial.at(slice(0, 1))
    for name in list(trial.stds)[:20]:
        mixed = trial.outputs({**first, name: first[name][0]})
        trial.compare(mixed, singles[:, :1], f"{{name}} is {{found}} if {name} is a scalar and {{wanted}} if an array")


def repeatable(trial: Trial) -> None:
    first = trial.outputs()
    backwards = trial.outputs(trial.at(slice(None, None, -1)))[:, ::-1]
    remedy = "; keep no state between calls, and make whatever is random an input"
    trial.compare(trial.outputs(), first, "{name} is {wanted}, and {found} when asked again" + remedy)
    trial.compare(backwards, first, "{name} is {wanted}, and {found} when the samples come in another order" + remedy)


def inputs_unchanged(trial: Trial) -> None:
    index = slice(None) if trial.model.vectorized else 0
    given, before = trial.at(index), trial.at(index)
    try:
        with np.errstate(all="ignore"):
            trial.model.evaluate(given)
    except (ArithmeticError, ValueError):
        pass  # An undefined sample; what it did before it raised still counts.
    for name, value in before.items():
        expect(
            name in given and np.array_equal(given[name], value),
            f"it changes its input {name}; write x = x * 2 rather than x *= 2, which works in place",
        )


def derivatives_agree(trial: Trial) -> None:
    """The derivatives that a study would use, exact or by its usual step, against differences of other steps."""
    if not trial.stds:
        raise NotApplicableError("no input has a spread")
    points = trial.at(slice(_SLOPE_POINTS))
    own = trial.model.difference_step
    values = np.abs(trial.outputs(points))
    used, other, kinds = [], [], []
    for name, std in trial.stds.items():
        exact = _exact_slopes(trial, points, name, std)
        kinds.append(exact is not None)
        used.append(_differences(trial, points, name, std, own or 1e-3) if exact is None else exact)
        steps = (2.3 * own, 0.43 * own) if own else (0.037, 0.11) if exact is None else (1e-3, 0.037)
        other.append([_differences(trial, points, name, std, step) for step in steps])
    slopes, differences = np.array(used), np.array(other)  # by input, (step,) output and point
    with np.errstate(all="ignore"):
        size = np.nan_to_num(np.abs(differences[:, 0]), posinf=0).sum(axis=0)
        slack = np.where(kinds, 1e-3, 0.03)[:, None, None] * size + 1e-9 * values
        wrong = ~(np.abs(slopes[:, None] - differences) <= slack[:, None]).any(axis=1)
    wrong &= np.isfinite(differences).all(axis=1)
    # A kink or a jump may lie beside one point, but not beside most of them.
    for row, output in np.argwhere(2 * wrong.sum(axis=2) > wrong.shape[2]):
        at, name = int(np.argmax(wrong[row, output])), list(trial.stds)[row]
        found, wanted = (each[output, at] / trial.stds[name] for each in (slopes[row], differences[row, 0]))
        remedy = (
            "compute with the input itself, and not with a rounded or detached copy"
            if kinds[row]
            else "if its outputs are rounded or noisy, declare a difference_step wide enough to see past that"
        )
        raise ConformanceError(
            f"the derivative of {list(trial.model.outputs)[output]} by {name} is {found:.6g}, but differences give "
            f"{wanted:.6g}; {remedy}"
        )


def _differences(trial: Trial, points: Mapping[str, Any], name: str, std: float, step: float) -> Array:
    up, down = (trial.outputs({**points, name: points[name] + sign * step * std}) for sign in (1, -1))
    with np.errstate(all="ignore"):
        return (up - down) / (2 * step)


def _exact_slopes(trial: Trial, points: Mapping[str, Any], name: str, std: float) -> Array | None:
    if not trial.model.vectorized:
        return None
    flat = np.zeros(len(points[name]))
    jets = {key: Jet(points[key].copy(), flat + std * (key == name), flat.copy()) for key in trial.stds}
    try:
        with np.errstate(all="ignore"):
            returned = trial.model.evaluate({**points, **jets})
            return np.array([np.broadcast_to(lift(returned[key]).slope, flat.shape) for key in trial.model.outputs])
    except Exception:
        return None


def picklable(trial: Trial) -> None:
    try:
        copy = pickle.loads(dumps(trial.model))
    except Exception as error:
        raise ConformanceError(
            f"it cannot be pickled ({type(error).__name__}: {error}), so it cannot reach another process; open "
            "files, locks and connections inside the function"
        ) from error
    trial.compare(trial.outputs(model=copy), trial.outputs(), "{name} is {wanted}, and {found} after pickling")


def thread_safe(trial: Trial) -> None:
    if not trial.model.thread_safe:
        raise NotApplicableError("it is declared not to be")
    batches = [trial.at(np.roll(np.arange(trial.size), shift)[:3]) for shift in range(4)]
    alone = [trial.outputs(each) for each in batches]
    with ThreadPoolExecutor(len(batches)) as pool:
        together = list(pool.map(trial.outputs, batches))
    trial.compare(
        np.hstack(together),
        np.hstack(alone),
        "{name} is {wanted}, and {found} while other threads call it; share no scratch space, or declare "
        "thread_safe=False",
    )


#: The first one reports a model that cannot be set up.
CHECKS = {
    "gives-outputs": gives_outputs,
    "batch-equals-one-by-one": batch_equals_one_by_one,
    "repeatable": repeatable,
    "inputs-unchanged": inputs_unchanged,
    "derivatives-agree": derivatives_agree,
    "picklable": picklable,
    "thread-safe": thread_safe,
}
