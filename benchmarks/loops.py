"""Loops of equations and curves, beside the closed forms that they save their user from deriving."""

import numpy as np

import varimech as vm
from timing import Row, timed

CLUTCH = {"b": "sqrt((e - c)^2 - (a + c)^2)", "phi": {"formula": "arccos((a + c) / (e - c))", "unit": "deg"}}


def rocker(frame, crank, coupler, rocker, angle):
    """The four-bar's rocker by the cosine rule, in degrees."""
    across, up = crank * np.cos(angle) - frame, crank * np.sin(angle)
    diagonal = np.hypot(across, up)
    opening = np.arccos((diagonal**2 + rocker**2 - coupler**2) / (2 * diagonal * rocker))
    return np.degrees(np.arctan2(up, across) % (2 * np.pi) - opening)


def four_bar(points):
    return vm.load_study("basics.four_bar", values={"along.angle.steps": points, "along.angle.to": 360 - 360 / points})


def by_hand(points, samples):
    """The share of four-bars that fail anywhere, by plain NumPy."""
    rng, angle, nominal = (
        np.random.default_rng(0),
        np.linspace(0, 2 * np.pi, points, endpoint=False),
        (100, 40, 120, 80),
    )
    drawn, failed = rocker(*nominal, angle), 0
    for _ in range(samples // 500):
        lengths = [
            rng.normal(mean, std, (500, 1))
            for mean, std in zip(nominal, (0.1 / 3, 0.05 / 3, 0.1 / 3, 0.1 / 3), strict=True)
        ]
        failed += (np.abs(rocker(*lengths, angle) - drawn) > 0.25).any(axis=1).sum()
    return failed / samples


def rows():
    loop = vm.load_study("basics.clutch")
    closed = loop.replace(unknowns={}, equations={}, formulas=CLUTCH)
    strategy = vm.MonteCarlo(samples=10**6)
    (own, ours), (other, theirs) = (
        timed(lambda each=each: each.run(strategy, workers=1), 3) for each in (loop, closed)
    )
    agree = abs(ours["phi"].std / theirs["phi"].std - 1) < 1e-9
    yield Row("10⁶ clutches from their equations", "The closed form as formulas", 0.1, own, other, agree)

    rng = np.random.default_rng(0)
    values = {name: rng.normal(law.mean, law.std, 10**6) for name, law in loop.inputs.items()}
    (own, ours), (other, theirs) = (
        timed(lambda each=each: each.response.evaluate(values), 3) for each in (loop, closed)
    )
    yield Row(
        "The same without the sampling",
        "The closed form as formulas",
        0.1,
        own,
        other,
        np.allclose(ours["phi"], theirs["phi"], rtol=1e-10),
    )

    study, samples = four_bar(360), 100_000
    own, ours = timed(lambda: study.run(workers=1)["error"], 1)
    other, share = timed(lambda: by_hand(360, samples), 1)
    low, high = ours.failure_interval
    needed = (2 * 1.96 / (high - low)) ** 2 * share  # the plain samples for as narrow an interval
    agree = abs(ours.failure_probability - share) < 4 * (share / samples) ** 0.5
    peer = "The closed form in NumPy, scaled to the same accuracy"
    yield Row("Four-bar from its equations at 360 angles, by auto", peer, 2, own, other * needed / samples, agree)
