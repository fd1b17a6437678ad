"""Responses with kinks, jumps and rare branches, as functions that take arrays.

Each is a smooth part plus a branch. `truth` integrates it with a few million weighted Sobol points from SciPy.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

import varimech as vm

LEVELS = (0.00135, 0.5, 0.99865)


class Rough(NamedTuple):
    inputs: int  # standard normal ones, which the functions take as rows
    smooth: Callable
    branch: Callable  # what is added to the smooth part; 0 off the branch
    limit: dict | None = None

    def __call__(self, x):
        return self.smooth(x) + self.branch(x)


def ramp(x):
    return np.maximum(x, 0)


def mean_of(x):
    """A standard normal variable that depends on all the rows alike."""
    return sum(x) / np.sqrt(len(x))


def plane(x):
    return x[0] + 0.5 * x[1]


def curved(x):
    return np.exp(0.2 * x[0]) * (5 + x[1])


ROUGH = {
    "jump at the limit": Rough(3, plane, lambda x: 16.0 * (mean_of(x) > 2.95), {"max": 9}),
    "jump, no limit": Rough(3, plane, lambda x: 16.0 * (mean_of(x) > 2.95)),
    "jump away from the limit": Rough(3, plane, lambda x: -20.0 * (x[2] > 2.9), {"max": 3.5}),
    "jump inside the limit": Rough(2, plane, lambda x: 12.0 * (x[1] < -2.7), {"max": 14.5}),
    "very rare jump": Rough(4, plane, lambda x: 120.0 * (mean_of(x) > 3.8), {"max": 30}),
    "very rare jump, no limit": Rough(2, curved, lambda x: 150.0 * (x[0] - x[1] > 5.3)),
    "jump beside a common failure": Rough(3, plane, lambda x: 25.0 * (x[2] > 3.1), {"min": -0.5}),
    "jumps on two sides": Rough(3, plane, lambda x: 18.0 * (x[2] > 3.1) - 25.0 * (x[2] < -3.2), {"max": 8}),
    "jump in a corner": Rough(3, curved, lambda x: 30.0 * ((x[0] > 1.8) & (x[2] > 1.8)), {"max": 20}),
    "jump outside a circle": Rough(3, plane, lambda x: 15.0 * (x[1] ** 2 + x[2] ** 2 > 12.5), {"max": 8}),
    "jump in a band": Rough(2, plane, lambda x: 14.0 * (abs(x[1] - 2.2) < 0.05)),
    "common jump": Rough(3, curved, lambda x: 4.0 * (x[2] > 1), {"max": 14}),
    "jump among 10 inputs": Rough(10, mean_of, lambda x: 18.0 * (mean_of(x[:5]) - mean_of(x[5:]) > 4.2), {"max": 9}),
    "jump among 20 inputs, no limit": Rough(20, mean_of, lambda x: 20.0 * (mean_of(x[:8]) < -2.9)),
    "end stop": Rough(2, plane, lambda x: 60 * ramp(x[0] - 2.8), {"max": 10}),
    "end stop, no limit": Rough(3, curved, lambda x: 90 * ramp(mean_of(x) - 2.9)),
    "end stop away from the limit": Rough(3, plane, lambda x: 80 * ramp(-x[2] - 2.9), {"min": -3.5}),
    "stiffening contact": Rough(4, curved, lambda x: 100 * ramp(x[2] + x[3] - 4) ** 1.5, {"max": 25}),
    "rare failure mode alone": Rough(3, lambda x: 0 * x[0] + 2, lambda x: 5.0 * (mean_of(x) > 2.9), {"max": 4}),
    "backlash": Rough(2, lambda x: 0.1 * x[1], lambda x: np.sign(x[0]) * ramp(abs(x[0]) - 2.4) * 5),
    "distance": Rough(2, lambda x: x[0] - x[1] + 0.7, lambda x: 2 * ramp(x[1] - x[0] - 0.7), {"max": 5}),
    "weakest of six": Rough(6, lambda x: x[0], lambda x: functools.reduce(np.minimum, x) - x[0], {"min": -3.6}),
    "saturation": Rough(3, curved, lambda x: -ramp(curved(x) - 6.5), {"min": 1.5}),
    "steps": Rough(2, plane, lambda x: np.round(plane(x)) - plane(x), {"max": 3.2}),
}


def study_of(case, *, arrays, shown=None):
    """`shown`, a list, gains an entry whenever an evaluated point lies on the branch."""

    def response(**inputs):
        x = np.array(list(inputs.values()))
        branch = case.branch(x)
        if shown is not None and np.any(branch):
            shown.append(True)
        return case.smooth(x) + branch

    inputs = {f"x{row}": vm.Normal(0, 1) for row in range(case.inputs)}
    model = vm.model(response, inputs=dict.fromkeys(inputs), outputs={"y": None}, vectorized=arrays)
    return vm.Study(model, inputs, require={"y": case.limit} if case.limit else {})


def truth(case, log_size=22):
    """The mean, the std, the quantiles and the failure probability."""
    spread = 1.5 if case.inputs <= 4 else 1.0
    engine, values, weights = stats.qmc.Sobol(case.inputs, seed=1, bits=52), [], []
    for _ in range(2 ** (log_size - 16)):
        z = stats.norm.ppf(engine.random(2**16)).T
        values.append(case(spread * z))
        weights.append(np.exp((1 - spread**2) / 2 * (z * z).sum(axis=0)))
    order = np.argsort(values := np.concatenate(values))
    values, weights = values[order], np.concatenate(weights)[order]
    weights /= weights.sum()
    mean, limit = weights @ values, case.limit or {}
    return {
        "mean": mean,
        "std": np.sqrt(weights @ (values - mean) ** 2),
        "quantiles": dict(zip(LEVELS, values[np.searchsorted(np.cumsum(weights), LEVELS)], strict=True)),
        "failure_probability": weights @ ((values < limit.get("min", -np.inf)) | (values > limit.get("max", np.inf))),
    }
