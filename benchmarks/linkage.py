"""The feed dog, 10,000 samples at 360 angles each, against pylinkage.

Both sides get the same samples and give each one's worst error in x and y over the turn; varimech also gives its
stitch length and lift. pylinkage steps one sample at a time, so it is timed on the first `PEER_SAMPLES` and scaled.
It runs through the faster of its two solvers; `step_fast` is compiled only where numba is installed.
"""

import importlib.util
import math

import numpy as np
from pylinkage.actuators import Crank
from pylinkage.components import Ground
from pylinkage.dyads import FixedDyad, RRRDyad
from pylinkage.simulation import Linkage

import varimech as vm
from timing import Row, timed

SAMPLES, PEER_SAMPLES, ANGLES = 10_000, 100, 360
LENGTHS = ("feed_eccentric", "feed_rod", "feed_rocker", "lift_eccentric", "lift_rod", "lift_rocker", "link", "bar")


def peer_path(size, solver):
    """The tooth's path by pylinkage. The starting points pick the branches."""
    shaft, step = Ground(0, 0), 2 * math.pi / ANGLES
    parts, arms = [shaft], []
    for drive, phase in (("feed", 0), ("lift", math.radians(size["lift_phase"]))):
        pivot = Ground(size[f"{drive}_pivot_x"], size[f"{drive}_pivot_y"])
        crank = Crank(shaft, size[f"{drive}_eccentric"], angular_velocity=step, initial_angle=phase)
        pin = RRRDyad(crank.output, pivot, size[f"{drive}_rod"], size[f"{drive}_rocker"], x=pivot.x, y=0)
        arms.append(FixedDyad(pivot, pin, size[f"{drive}_arm"], math.radians(size[f"{drive}_arm_angle"])))
        parts += [pivot, crank, pin, arms[-1]]
    front = RRRDyad(*arms, size["bar"], size["link"], x=30, y=15)
    along, across = size["tooth_along"], size["tooth_across"]
    linkage = Linkage([*parts, front, FixedDyad(arms[0], front, math.hypot(along, across), math.atan2(across, along))])
    if solver == "step_fast":
        return linkage.step_fast(ANGLES)[:, -1]
    return np.array([points[-1] for points in linkage.step(ANGLES)])


def peer_errors(nominal, samples, solver):
    ideal = peer_path(nominal, solver)
    chosen = ({name: float(column[index]) for name, column in samples.items()} for index in range(PEER_SAMPLES))
    return np.array([np.abs(peer_path(nominal | each, solver) - ideal).max(axis=0) for each in chosen])


def rows():
    study = vm.Study("sewing_linkage.feed_dog", options={"steps": ANGLES})
    nominal = {name: law.nominal for name, law in study.inputs.items()}
    generator = np.random.default_rng(0)
    samples = {name: generator.normal(nominal[name], 0.02, SAMPLES) for name in LENGTHS}
    ours_seconds, ours = timed(lambda: study.response.evaluate(nominal | samples), 3)
    peers = {
        solver: timed(lambda solver=solver: peer_errors(nominal, samples, solver), 2)
        for solver in ("step", "step_fast")
    }
    solver = min(peers, key=lambda each: peers[each][0])
    seconds, theirs = peers[solver]
    worst = np.column_stack([ours["worst_error_x"], ours["worst_error_y"]])[:PEER_SAMPLES]
    numba = "with" if importlib.util.find_spec("numba") else "without"
    work = f"Feed dog, {SAMPLES:,} samples × {ANGLES} angles"
    peer = f"pylinkage ({solver}, {numba} numba; scaled from {PEER_SAMPLES} samples)"
    # pylinkage's largest value is one of the 360; ours may lie between two of them.
    agree = np.allclose(worst, theirs, rtol=2e-4, atol=0)
    return [Row(work, peer, 20, ours_seconds, seconds * SAMPLES / (PEER_SAMPLES + 1), agree)]
