"""The particles, the facets, the borders and the choice of runs, each against a closed form."""

import numpy as np
import pytest
from scipy import stats

from varimech.numerics.kriging.border import Border
from varimech.numerics.kriging.choice import Candidates, farthest
from varimech.numerics.kriging.facets import fit_facets
from varimech.numerics.kriging.particles import within


def test_particles_give_each_region_its_due_however_steep_the_way_to_it():
    u, probability = within(
        lambda u: np.minimum(0.01 * (4 - u[0]), 100 * (4.2 - u[1])), 5, 4000, np.random.default_rng(0)
    )
    first, second = stats.norm.sf([4, 4.2])
    assert probability == pytest.approx(first + second, rel=0.25)
    assert np.mean(u[0] > 4) == pytest.approx(first / (first + second), abs=0.08)
    assert u[2:].std() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("score", [lambda u: 1 + u[0] ** 2, lambda u: 9 - u[0]])
def test_an_empty_or_negligible_set_has_no_particles(score):
    assert within(score, 2, 200, np.random.default_rng(0)).u.size == 0


@pytest.mark.parametrize("pick", [np.min, np.max])
def test_facets_are_found_exactly(pick):
    rng = np.random.default_rng(0)
    planes, x, fresh = rng.standard_normal((3, 4)), rng.standard_normal((4, 70)), rng.standard_normal((4, 200))
    facets = fit_facets(x, pick(planes @ x, axis=0), rng)
    assert facets.values(fresh) == pytest.approx(pick(planes @ fresh, axis=0), abs=1e-5)
    assert fit_facets(x, planes[0] @ x, rng) is None


@pytest.mark.parametrize(
    "inside",
    [lambda x: np.maximum(x[0], x[1]) < 1, lambda x: np.minimum(x[0], x[1]) < 0.3, lambda x: np.sin(2 * x[0]) > -0.5],
)
def test_a_border_honours_its_runs_and_predicts_others(inside):
    x, fresh = np.random.default_rng(0).standard_normal((2, 2, 150))
    x[:, 0] = 0
    border = Border(x, inside(x))
    assert ((border.scores(x) > 0) == inside(x)).mean() > 0.98
    assert ((border.scores(fresh) > 0) == inside(fresh)).mean() > 0.85


def test_a_batch_does_not_ask_the_same_question_twice():
    u = np.array([[0, 0.01, 0.02, 5, 5.01]])
    candidates = Candidates(u, np.ones(5), np.exp(-((u - u.T) ** 2)), np.full(5, 1e-6))
    assert [round(candidates.take()[0]) for _ in range(2)] == [0, 5]
    assert candidates.doubt < 0.01
    assert farthest(np.array([[1.0, 2, 9, 10]]), np.zeros((1, 1)), 2).tolist() == [[10, 2]]
