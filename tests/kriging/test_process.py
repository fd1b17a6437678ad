"""The Gaussian process against closed forms, refits and finite differences."""

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

from varimech.numerics.kriging.likelihood import cost, starts
from varimech.numerics.kriging.process import fit
from varimech.numerics.kriging.threads import one_thread
from varimech.numerics.kriging.warp import Warp


def points(dimension, count, seed=0):
    return np.random.default_rng(seed).standard_normal((dimension, count))


def wave(x):
    return np.sin(2 * x[0]) + x[1] * np.cos(x[0])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-5, 5), st.floats(0.01, 10), st.floats(0.02, 2.7))
def test_a_warp_rises_and_is_undone(centre, width, power):
    warp, values = Warp(centre, width, power), np.linspace(-20, 20, 41)
    assert warp.back(warp.forward(values)) == pytest.approx(values, abs=1e-9)
    slopes = (warp.forward(values + 1e-6) - warp.forward(values - 1e-6)) / 2e-6
    assert np.exp(warp.log_slope(values)) == pytest.approx(slopes, rel=1e-4)


def test_the_likelihood_has_the_gradient_of_its_differences():
    x = points(3, 25)
    at = starts(3, wave(x), 0, warped=True)[1] + 0.3 * points(1, 11, 1)[0]
    at[7] = -5
    steps = 1e-5 * np.eye(len(at))
    differences = [(cost(at + step, x, wave(x))[0] - cost(at - step, x, wave(x))[0]) / 2e-5 for step in steps]
    assert cost(at, x, wave(x))[1] == pytest.approx(differences, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("function", "dimension", "count", "error"),
    [
        (lambda x: 1e6 + x.sum(axis=0), 10, 20, 1e-3),
        (lambda x: x[0] * x[1] + (x[2] - x[3]) ** 2 + x[4], 5, 40, 1e-3),
        (lambda x: 1e-9 * np.exp(x.sum(axis=0) / 2), 6, 40, 0.03),
        (wave, 2, 60, 0.03),
    ],
)
def test_it_predicts_points_that_it_has_not_seen(function, dimension, count, error):
    x, fresh = 1.5 * points(dimension, count), points(dimension, 500, 1)
    mean, std = fit(100 + x / 1000, function(x)).predict(100 + fresh / 1000)
    assert (mean - function(fresh)).std() < error * function(fresh).std()
    assert np.mean(np.abs(mean - function(fresh)) < 3 * std) > 0.85


def test_noise_is_measured_and_not_followed():
    x = points(2, 80)
    process = fit(x, np.round(x[0] + x[1], 1), warped=False)
    assert process.noise * process.warp.width == pytest.approx(0.1 / 12**0.5, rel=0.25)
    assert np.abs(process.mean(x) - x[0] - x[1]).mean() < 0.01


def test_leaving_one_out_is_a_fit_without_that_run():
    x = points(2, 20)
    process = fit(x, wave(x) + np.abs(x[1]))
    others = attrs.evolve(process, x=x[:, 1:], y=process.y[1:])
    miss = process.warp.forward(process.y[:1]) - others.latent(x[:, :1])[0]
    assert process.leave_one_out()[0][0] == pytest.approx(miss[0], rel=0.02)


def test_a_believed_run_leaves_the_mean_and_conditions_the_variance():
    x, new = points(2, 15), 2 * points(2, 6, 1)
    process = fit(x, wave(x))
    after, before = process.believing(new[:, :1]), process.covariance(new)
    assert after.mean(new) == pytest.approx(process.mean(new), abs=0.02)
    left = before.diagonal() - before[0] ** 2 / (before[0, 0] + process.noise**2)
    assert after.latent(new)[1][1:] ** 2 == pytest.approx(left[1:], rel=1e-3)


def test_equal_values_and_repeated_points_are_fitted():
    x = np.repeat(points(2, 5), 3, axis=1)
    assert fit(x, np.full(15, 7.0)).mean(points(2, 3, 1)) == pytest.approx(7)
    assert fit(x, x[0]).mean(x) == pytest.approx(x[0], abs=1e-4)


def test_the_bits_do_not_depend_on_the_threads_of_blas_and_their_number_is_restored():
    x, found = points(2, 130), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            before = [each["num_threads"] for each in threadpool_info()]
            with one_thread(), one_thread():
                found.append(fit(x, wave(x), warped=False).mean(x[:, :5] / 2).tolist())
            assert [each["num_threads"] for each in threadpool_info()][: len(before)] == before
    assert found[0] == found[1]
