"""Published problems of reliability-based design, with optima for the true probabilities."""

import numpy as np

import varimech as vm

THREE_SIGMA = 0.99865010


def youn_choi_limits(x1, x2):
    return {
        "g1": x1**2 * x2 / 20,
        "g2": (x1 + x2 - 5) ** 2 / 30 + (x1 - x2 - 12) ** 2 / 120,
        "g3": 80 / (x1**2 + 8 * x2 + 5),
    }


def youn_choi(model=youn_choi_limits, start=(5, 5), **more):
    """Youn and Choi (2004). By quadrature the optimum is 6.728914 at (3.453928, 3.274986); FORM's is 6.725659."""
    return vm.Study(
        model,
        {"x1": vm.Normal(start[0], 0.3), "x2": vm.Normal(start[1], 0.3)},
        require={name: {"min": 1, "reliability": THREE_SIGMA} for name in ("g1", "g2", "g3")},
        tasks={"optimise": {"minimise": {"formula": "x1 + x2"}, "vary": {"x1": [0, 10], "x2": [0, 10]}}},
        **more,
    )


def youn_choi_with_tolerances():
    """By quadrature 7.264561, at the means (3.186624, 3.021826) and the stds (0.142536, 0.283558)."""
    vary = {"x1": [0, 10], "x2": [0, 10], "inputs.x1.std": [0.02, 0.6], "inputs.x2.std": [0.02, 0.6]}
    cost = {"formula": "x1 + x2 + 0.05 / std(x1) + 0.2 / std(x2)"}
    return youn_choi().replace(tasks={"optimise": {"minimise": cost, "vary": vary}})


def short_column():
    """Kuschel and Rackwitz (1997). By quadrature 216.2046 at (8.648182, 25)."""
    return vm.load_study("basics.short_column")


def reducer(x1, x2, x3, x4, x5, x6, x7):
    return {
        "weight": 0.7854 * x1 * x2**2 * (3.3333 * x3**2 + 14.9334 * x3 - 43.0934)
        - 1.508 * x1 * (x6**2 + x7**2)
        + 7.477 * (x6**3 + x7**3)
        + 0.7854 * (x4 * x6**2 + x5 * x7**2),
        "g1": 27 / (x1 * x2**2 * x3),
        "g2": 397.5 / (x1 * x2**2 * x3**2),
        "g3": 1.93 * x4**3 / (x2 * x3 * x6**4),
        "g4": 1.93 * x5**3 / (x2 * x3 * x7**4),
        "g5": np.sqrt((745 * x4 / (x2 * x3)) ** 2 + 16.9e6) / (110 * x6**3),
        "g6": np.sqrt((745 * x5 / (x2 * x3)) ** 2 + 157.5e6) / (85 * x7**3),
        "g7": x2 * x3 / 40,
        "g8": 5 * x2 / x1,
        "g9": x1 / (12 * x2),
        "g10": (1.5 * x6 + 1.9) / x4,
        "g11": (1.1 * x7 + 1.9) / x5,
    }


def speed_reducer(model=reducer):
    """Golinski's, with stds of 0.005. Its limits are so nearly flat that FORM's optimum, 3038.6, is the true one."""
    ranges = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
    vary = {f"x{at}": each for at, each in enumerate(ranges, 1)}
    return vm.Study(
        model,
        {name: vm.Normal(sum(each) / 2, 0.005) for name, each in vary.items()},
        require={f"g{at}": {"max": 1, "reliability": THREE_SIGMA} for at in range(1, 12)},
        tasks={"optimise": {"minimise": "weight", "vary": vary}},
    )
