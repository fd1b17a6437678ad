"""Capability intervals by their coverage, control limits by the tabled constants, and the test of stability."""

import numpy as np
import pytest

import varimech as vm
from varimech.inputs.fitting.capability import indices, intervals, within
from varimech.inputs.fitting.control import about_control, tracks


def labels(n, size):
    return [str(place // size) for place in range(n)] if size else []


def fires(readings, size=0):
    return [each.code for each in about_control(readings, labels(len(readings), size), rated=True)]


@pytest.mark.parametrize(("n", "size"), [(15, 0), (100, 0), (50, 5), (40, 2)])
def test_the_intervals_cover_the_true_indices(n, size):
    trials, limits, held = 1500, (-4.0, 5.0), np.zeros(4)
    for x in np.random.default_rng(n).normal(size=(trials, n)):
        short = within(x, labels(n, size), limits)
        found = (short.cp_interval, short.cpk_interval, *intervals(*indices(limits, x.mean(), x.std(ddof=1)), n, n - 1))
        held += [low <= truth <= high for (low, high), truth in zip(found, [1.5, 4 / 3] * 2, strict=True)]
    assert held / trials == pytest.approx(0.95, abs=3.5 * np.sqrt(0.95 * 0.05 / trials))


def test_limits_follow_the_tabled_constants():
    x = np.random.default_rng(0).normal(size=50)
    means, stds = tracks(x, labels(50, 5), 1.0)  # A, c₄ and B₆ for subgroups of 5
    assert (means.upper[0] - x.mean(), stds.centre[0], stds.upper[0]) == pytest.approx((1.342, 0.94, 1.964), abs=1e-3)
    assert stds.points == pytest.approx(x.reshape(10, 5).std(axis=1, ddof=1))
    ranges = tracks(x, [], 1.0)[1]  # d₂ and D₂ for two readings
    assert (ranges.centre[0], ranges.upper[0]) == pytest.approx((1.128, 3.686), abs=1e-3)


@pytest.mark.parametrize(("n", "size", "trials"), [(30, 0, 300), (125, 5, 300), (3000, 0, 60), (3000, 3, 60)])
def test_a_stable_process_seldom_fires_whatever_its_law_and_length(n, size, trials):
    z = np.random.default_rng(1).normal(size=(3, trials, n))
    fired = sum(bool(fires(x, size)) for x in (*z[0], *np.exp(z[1]), *np.rint(z[2] / 2)))
    assert fired <= 0.01 * 3 * trials + 3 * np.sqrt(0.01 * 3 * trials)


@pytest.mark.parametrize("size", [0, 5])
@pytest.mark.parametrize("change", ["drift", "shift", "cycle", "spread"])
def test_an_unstable_process_fires(change, size):
    z, t = np.random.default_rng(2).normal(size=125), np.linspace(0, 1, 125)
    x = {"drift": z + 2 * t, "shift": z + 1.5 * (t > 0.7), "cycle": z + 1.5 * np.sin(30 * t), "spread": z * 6**t}
    assert fires(x[change], size) == ["out-of-control"]


def test_sorted_readings_are_not_called_a_drift():
    fit = vm.fit(np.sort(np.random.default_rng(3).normal(size=50)), tolerance=(-4, 4))
    assert [each.code for each in fit.warnings] == ["sorted-readings"]
    assert "control" not in vm.figures(fit)


def test_the_chart_shows_the_readings_in_order():
    x = np.random.default_rng(4).normal(size=40)
    assert vm.figures(vm.fit(x))["control"].axes[0].lines[0].get_ydata() == pytest.approx(x)
