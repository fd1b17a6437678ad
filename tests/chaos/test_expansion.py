"""Expansions fitted to existing runs, and their polynomials."""

import itertools
import math
import pickle

import numpy as np
import pytest
import scipy.special

import varimech as vm
from varimech.errors import InputError
from varimech.numerics.chaos.polynomials import HERMITE, LEGENDRE
from varimech.numerics.chaos.regression import solve
from varimech.strategies.chaos.surrogate import own_variable

INPUTS = {"a": vm.Normal(10, 1), "b": vm.Uniform(1, 3), "c": vm.LogNormal(1, 1)}


def response(a, b, c):
    return a * b**2 + np.log(c) ** 3


@pytest.fixture(scope="module")
def runs():
    random = np.random.default_rng(1)
    x = {name: law.from_normal(random.standard_normal(80)) for name, law in INPUTS.items()}
    return {**x, "y": response(**x)}


@pytest.fixture(scope="module")
def expansion(runs):
    return vm.fit_chaos(INPUTS, runs)


@pytest.mark.parametrize(
    ("recurrence", "roots", "scale", "shift"),
    [
        (HERMITE, scipy.special.roots_hermitenorm, 1, 0),
        (LEGENDRE, scipy.special.roots_legendre, math.sqrt(3), 0),
        (own_variable(vm.Exponential(5)).recurrence, scipy.special.roots_laguerre, 1, -1),
    ],
)
def test_gauss_rules_are_scipys(recurrence, roots, scale, shift):
    nodes, weights = roots(6)
    assert np.array(recurrence.gauss(6)) == pytest.approx(np.array([nodes * scale + shift, weights / weights.sum()]))


@pytest.mark.parametrize("terms", [4, 10], ids=["well conditioned", "ill conditioned"])
def test_misses_are_those_of_fitting_again_without_each_run(terms):
    x = np.linspace(0, 1, 30)
    design, values = x ** np.arange(terms)[:, None], np.abs(x - 0.4)
    solution = solve([()] * terms, design, values, [terms])
    refits = (np.linalg.lstsq(np.delete(design.T, run, 0), np.delete(values, run))[0] for run in range(30))
    assert solution.misses == pytest.approx([values[run] - each @ design[:, run] for run, each in enumerate(refits)])


def test_it_gives_the_model_at_new_points(expansion):
    points = {"a": np.array([7.0, 12]), "b": 2.5, "c": np.array([0.05, 9])}
    assert pickle.loads(pickle.dumps(expansion))(**points)["y"] == pytest.approx(response(**points))
    assert not expansion.warnings


def test_its_moments_are_the_closed_form(expansion):
    centre, variance = -math.log(2) / 2, math.log(2)
    assert expansion["y"].mean == pytest.approx(10 * 13 / 3 + centre**3 + 3 * centre * variance)


def test_exact_derivatives_pass_through(expansion):
    result = vm.Study(expansion, INPUTS).run("taylor")
    assert result["y"].gradient == pytest.approx({"a": 4, "b": 40, "c": 0}, abs=1e-9)
    assert result.evaluations == vm.Study(response, INPUTS).run("taylor").evaluations


@pytest.mark.parametrize("strategy", [vm.MonteCarlo(samples=5000), vm.SecondOrder(), vm.WorstCase()], ids=str)
def test_any_strategy_runs_it_as_it_runs_the_model(expansion, strategy):
    fitted, true = vm.Study(expansion, INPUTS).run(strategy)["y"], vm.Study(response, INPUTS).run(strategy)["response"]
    assert (fitted.range or fitted.std) == pytest.approx(true.range or true.std)


def test_a_two_level_plan_with_repeats_gets_no_curvature():
    a, b, c = np.array(list(itertools.product((-1.0, 1.0), repeat=3)) * 2).T
    noise = np.repeat([0.1, -0.1], 8)
    inputs = dict.fromkeys("abc", vm.Uniform(-1, 1))
    fitted = vm.fit_chaos(inputs, {"a": a, "b": b, "c": c}, {"y": 5 + 2 * a + a * b + noise})
    assert fitted(a=0.5, b=0.2, c=0.0)["y"] == pytest.approx(6.1)


def test_its_doubts_reach_every_result(runs):
    rough = np.where(np.arange(80) < 3, np.nan, np.sin(1e4 * runs["a"]))
    inputs = {**INPUTS, "b": vm.Uniform(1, 9)}
    result = vm.Study(vm.fit_chaos(inputs, runs, {"y": rough}), inputs).run(vm.MonteCarlo(samples=100))
    assert {"poor-fit", "undefined-samples", "extrapolated-fit"} <= {each.code for each in result.warnings}


def test_an_input_that_the_runs_held_constant_cannot_be_moved(runs):
    fitted = vm.fit_chaos({**INPUTS, "d": 4}, runs)
    assert vm.Study(fitted, {**INPUTS, "d": 4}).run("taylor")["y"].mean == pytest.approx(40)
    with pytest.raises(InputError, match="outside the valid range"):
        vm.Study(fitted, {**INPUTS, "d": 5})


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        ({"a": [1, 2]}, {}, "lengths"),
        ({"a": ["1,5"] * 80}, {}, "one number for each run"),
        ({"a": np.full(80, np.nan)}, {}, "run 1"),
        ({"a": np.full(80, 10)}, {}, "does not vary"),
        ({"a": np.linspace(9e3, 11e3, 80)}, {}, "check the units"),
        ({"y": np.full(80, np.nan)}, {}, "0 different runs"),
        ({}, {"outputs": "yy"}, "Did you mean 'y'"),
        ({}, {"outputs": "a"}, "name of an input"),
        ({}, {"degree": 8, "sparse": False}, "from 166"),
    ],
)
def test_refusals(runs, change, keywords, message):
    with pytest.raises(InputError, match=message):
        vm.fit_chaos(INPUTS, runs | change, **keywords)
