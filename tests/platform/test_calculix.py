"""The bracket of `examples/bracket` in the real CalculiX, against Winkler's curved beam. CI requires it."""

import math
import os
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

import varimech as vm

pytestmark = pytest.mark.skipif(
    not shutil.which("ccx") and not os.environ.get("VARIMECH_REQUIRE_CALCULIX"), reason="CalculiX is not installed"
)


def winkler(thickness, fillet, force):
    neutral = thickness / np.log1p(thickness / fillet)
    moment, offset = force * (60 - thickness / 2), fillet + thickness / 2 - neutral
    return (moment * (neutral - fillet) / (offset * fillet) + force) / (30 * thickness)


def by_theory(study):
    """The same study with the formula in the place of the solver, scaled to agree with it at the means."""
    means = {name: study.inputs[name].mean for name in ("thickness", "fillet", "force")}
    solved = study.model(**means)["stress"]
    assert solved == pytest.approx(winkler(**means), rel=0.03)

    def stress(thickness, fillet, force):
        return solved * winkler(thickness, fillet, force) / winkler(**means)

    laws = {name: study.inputs[name] for name in means}
    return vm.Study(stress, laws, require={"stress": {"max": 300}}).run()["stress"]


@pytest.fixture
def study(tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "examples" / "bracket", tmp_path / "bracket")
    return vm.load_study(tmp_path / "bracket" / "bracket.toml")


def test_its_failure_probability(study):
    found, theory = study.run(vm.Auto(budget=30))["stress"], by_theory(study)
    assert found.std == pytest.approx(theory.std, rel=0.03)
    assert found.failure_probability == pytest.approx(theory.failure_probability, rel=0.1)


def test_an_interrupted_optimisation_resumes(study):
    cancel = threading.Event()
    with pytest.raises(vm.CancelledError):
        vm.optimise(study, cancel=cancel, progress=lambda progress: progress.done > 22 and cancel.set())
    runs = study.folder / "varimech-runs"
    early = {path: path.stat().st_mtime_ns for path in runs.glob("*/stdout.log") if "FILLET" in path.read_text()}
    found = vm.optimise(study, workers=1)
    assert len(list(runs.glob("*/bracket.frd"))) <= found.evaluations <= 120
    assert sum(path.stat().st_mtime_ns == time for path, time in early.items()) > 22
    assert found.meets
    assert {"stress", "seat"} <= set(found.limited_by)
    # The seat is linear in two normal inputs, whose stds are 0.1 and 0.3.
    assert 12 - sum(found.values.values()) == pytest.approx(3.0902 * math.hypot(0.1, 0.3), abs=0.005)
    assert by_theory(found.study).failure_probability == pytest.approx(0.001, rel=0.15)
