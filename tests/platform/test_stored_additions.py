"""What release 0.2 added to format 1 opens, and keeps its meaning. The truths are closed forms."""

import json
import math
import statistics
from pathlib import Path

import pytest
from scipy import stats

import varimech as vm
from varimech_plugins.assembly import match

STORED = Path(__file__).parent / "stored"
CLEARANCE_STD = math.hypot(0.005, 0.004)


def test_input_forms_unknowns_and_curves():
    result = vm.load_study(STORED / "study-1-tables.toml").run()

    def holds(name, mean, std):
        assert result[name].mean == pytest.approx(mean, abs=4 * std / math.sqrt(20_000))
        assert result[name].std == pytest.approx(std, rel=0.02)

    holds("clearance", 0.02 - 0.25 * 0.012, math.hypot(0.005, 0.012 / 6))
    tab = 0.1**2 + 0.2**2 * 3 / 16  # variances: this mixture's, and 0.005 for each of the shim and the washer
    holds("tilt", math.degrees(math.asin(11.25 / 50)), math.degrees(math.sqrt((tab + 0.01) / (50**2 - 11.25**2))))
    height = result.curves["height"]
    assert height.at == pytest.approx(range(0, 91, 15))
    assert height.mean == pytest.approx([10.05 * math.sin(math.radians(each)) for each in height.at], abs=0.005)
    assert result.meets


def test_optimise_match_and_processes():
    study = vm.load_study(STORED / "study-1-tasks.toml")
    least = stats.norm.ppf(0.99) * CLEARANCE_STD
    assert vm.optimise(study, strategy="taylor").values["bore"] - 20 == pytest.approx(least, rel=0.01)
    paired = match(study)
    assert paired.matched == pytest.approx(1)
    assert paired.unsorted_failure_probability == pytest.approx(stats.norm.cdf(-0.02 / CLEARANCE_STD), rel=0.05)
    assert vm.allocate(study, strategy="taylor").tolerances["shaft"].process == "grind"


def test_a_result_with_curves_capability_doubts_and_a_fit_interval():
    """By taylor: a strength fitted to these readings, less a stress of 350 ± 24 MPa, with limits of 0 and 200."""
    path = STORED / "result-1-curves.json"
    result = vm.load_result(path)
    margin = result["margin"]
    std = math.hypot(statistics.stdev([412, 398, 431, 405, 420, 389, 415, 426, 401, 409, 418, 395]), 8)
    assert (margin.cp, margin.ppm) == pytest.approx((200 / 6 / std, 1e6 * stats.norm.cdf(-margin.mean / std)))
    assert margin.fit_interval[0] < margin.failure_probability < margin.fit_interval[1]
    assert result.curves["swing"].std == pytest.approx([8, 4 * math.sqrt(3), 4, 0])
    assert (result["stepped"].unreliable, result.meets) == (("failure_probability",), None)
    assert ("stepped-input", "stepped") in [(each.code, each.output) for each in result.warnings if each.unreliable]
    assert kept(json.loads(path.read_text(encoding="utf-8")), json.loads(result.to_json()))


def kept(stored, loaded):
    """Whether all that was stored is still there; a later release may add keys."""
    if isinstance(stored, dict):
        return all(key in loaded and kept(each, loaded[key]) for key, each in stored.items())
    if isinstance(stored, list):
        return len(stored) == len(loaded) and all(map(kept, stored, loaded))
    return stored == loaded
