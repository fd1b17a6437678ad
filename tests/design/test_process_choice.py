"""The choice of processes, against a worked case and against trying every choice."""

import csv
import html
import itertools
import json
import math
import re
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import varimech as vm
from varimech.cli import main

PHI = NormalDist().cdf


def curve(name, setup, price, exponent, *bounds):
    return {"name": name, "setup": setup, "price": price, "exponent": exponent, "bounds": list(bounds)}


def listed(name, half_width, cost):
    return {"name": name, "half_width": half_width, "cost": cost}


def chosen(answer):
    return {name: each.process for name, each in answer.tolerances.items()}


def of(formula, limit, strategy, **inputs):
    return vm.Study(inputs=inputs, formulas={"y": formula}, require={"y": limit}, strategy=strategy)


def brute_force(processes, room):
    """The cost of every choice that leaves `room(half_widths)` at 0 or more, cheapest first, each by SLSQP."""
    costs = []
    for choice in itertools.product(*processes.values()):
        low, high = np.log([each.get("bounds", [each.get("half_width")] * 2) for each in choice]).T
        if min(room(np.exp(low))) < -1e-12:
            continue
        setup = sum(each.get("setup", each.get("cost")) for each in choice)
        prices, exponents = (np.array([each.get(key, 0) for each in choice]) for key in ("price", "exponent"))
        found = optimize.minimize(
            lambda z, prices=prices, exponents=exponents: prices @ np.exp(-exponents * z),
            low,
            method="SLSQP",
            bounds=list(zip(low, high + 1e-12, strict=True)),
            constraints={"type": "ineq", "fun": lambda z: room(np.exp(z))},
            options={"ftol": 1e-10},
        )
        costs.append(setup + found.fun)
    return sorted(costs)


def agrees(answer, costs, error):
    found = [each for each in (answer.cost, answer.runner_up and answer.runner_up.cost) if each is not None]
    assert found == pytest.approx(costs[:2], rel=error)


def test_shaft_and_housing():
    """After Chase's shaft and housing; the values are by Lagrange's condition for each of the 16 choices."""
    nominals, widths = [0.0505, 8, 0.5093, 0.4, 7.711, 0.4, 0.5093], [15, 80, 25, 20, 60, 20, 25]
    sizes = dict(zip("ABCDEFG", zip(nominals, widths, strict=True), strict=True))
    inputs = {name: f"{size} ± {width / 1e4}" for name, (size, width) in sizes.items()}
    study = of("B + D + F - A - C - E - G", {"min": 0.0049, "max": 0.0349}, "worst-case", **inputs)
    sleeve = [curve("turn", 1, 0.07202, 0.46823, 0.0012, 0.005), curve("grind", 1.8, 0.02, 0.5, 0.0003, 0.0012)]
    processes = {
        "B": [curve("turn", 1, 0.15997, 0.43899, 0.003, 0.012), curve("grind", 2.6, 0.03, 0.5, 0.0005, 0.003)],
        "D": sleeve,
        "E": [curve("mill", 1, 0.12576, 0.46537, 0.0025, 0.01), curve("grind", 2, 0.025, 0.5, 0.0005, 0.0025)],
        "F": sleeve,
    }
    answer = vm.allocate(study, processes=processes)
    assert chosen(answer) == {"B": "turn", "D": "grind", "E": "grind", "F": "grind"}
    widths = [each.half_width for each in answer.tolerances.values()]
    assert widths == pytest.approx([0.0043738, 0.0012, 0.0017262, 0.0012], abs=1e-7)
    assert (answer.cost, answer.runner_up.cost) == pytest.approx((10.09293, 10.17419), abs=1e-5)
    drawn = [(processes[name][0], sizes[name][1] / 1e4) for name in processes]
    assert answer.cost_before == pytest.approx(sum(1 + each["price"] / h ** each["exponent"] for each, h in drawn))
    assert (answer.meets, answer.warnings) == (True, ())


def random_processes(rng, names, share_listed):
    def one(rank):
        width, setup = 0.2 / 2.2**rank * rng.uniform(0.7, 1.4), (1 + rank) * rng.uniform(0.7, 1.4)
        if rng.random() < share_listed:
            return listed(f"p{rank}", width, 1.5 * setup)
        return curve(f"p{rank}", setup, rng.uniform(0.02, 0.2), rng.uniform(0.4, 1), width / 1.7, width * 1.7)

    return {name: [one(rank) for rank in range(3)] for name in names}


def stack_room(h):
    return [0.5 - h @ [1, 2, 3]]


def product_room(h):
    return [2.8 - (1 + h[0]) * (2 + h[1]) / (1 - h[2])]


def two_rooms(h):
    return [1 - np.linalg.norm(h * [1, 2, 3]) / 0.3, 1 - np.hypot(3 * h[0], h[1]) / 0.24]


def shifted_room(h):
    """The mean moves by a quarter of each half-width, and the std is a quarter of it."""
    return [0.4 - h @ [1, 2, 3] / 4 - 3 * np.linalg.norm(h * [1, 2, 3]) / 4]


INPUTS = {"a": "1 ± 0.1", "b": "2 ± 0.1", "c": "1 ± 0.1"}
SHIFTED = {name: {"tolerance": each, "cp": 4 / 3, "shift": 0.25} for name, each in INPUTS.items()}
TWO = vm.Study(
    inputs=INPUTS,
    formulas={"y": "a - 2 * b + 3 * c", "w": "3 * a + b"},
    require={"y": {"max": 0.3, "reliability": PHI(3)}, "w": {"max_std": 0.08}},
    strategy="taylor",
)
CASES = {
    "stack": (of("a - 2 * b + 3 * c", {"min": -0.5, "max": 0.5}, "worst-case", **INPUTS), stack_room),
    "product": (of("a * b / c", {"max": 2.8}, "worst-case", **INPUTS), product_room),
    "two": (TWO, two_rooms),
    "shifted": (of("a + 2 * b + 3 * c", {"max": 8.4, "reliability": PHI(3)}, "taylor", **SHIFTED), shifted_room),
}


@pytest.mark.parametrize("case", CASES)
@settings(max_examples=2, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), share_listed=st.sampled_from([0.4, 1, 0]))
def test_against_every_choice(case, seed, share_listed):
    study, room = CASES[case]
    processes = random_processes(np.random.default_rng(seed), "abc", share_listed)
    agrees(vm.allocate(study, processes=processes), brute_force(processes, room), 2e-4)


@pytest.mark.parametrize(("case", "seed", "share_listed"), [("product", 106, 0.4), ("shifted", 129, 0)])
def test_a_choice_that_the_approximation_rules_out_is_still_found(case, seed, share_listed):
    study, room = CASES[case]
    processes = random_processes(np.random.default_rng(seed), "abc", share_listed)
    agrees(vm.allocate(study, processes=processes), brute_force(processes, room), 2e-4)


def test_under_a_sampling_strategy():
    processes = random_processes(np.random.default_rng(3), "abc", 0.4)
    answer = vm.allocate(TWO, processes=processes, strategy="auto")
    agrees(answer, brute_force(processes, two_rooms), 0.005)
    assert answer.meets


def test_twenty_price_lists_against_dynamic_programming():
    rng = np.random.default_rng(1)
    widths, costs = np.sort(rng.integers(1, 30, (20, 3))), -np.sort(-rng.uniform(1, 9, (20, 3)))
    cheapest = {0: [0.0]}  # by the sum of the widths so far, the two least costs
    for own in zip(widths, costs, strict=True):
        sums = {}
        for (total, so_far), (width, cost) in itertools.product(cheapest.items(), zip(*own, strict=True)):
            sums.setdefault(total + width, []).extend(each + cost for each in so_far)
        cheapest = {total: sorted(each)[:2] for total, each in sums.items() if total <= 250}
    names = [f"x{part}" for part in range(20)]
    study = of(" + ".join(names), {"max": 200.25}, "worst-case", **dict.fromkeys(names, "10 ± 0.01"))
    lists = [[listed(f"p{k}", widths[part, k] / 1e3, costs[part, k]) for k in range(3)] for part in range(20)]
    answer = vm.allocate(study, processes=dict(zip(names, lists, strict=True)))
    agrees(answer, sorted(itertools.chain(*cheapest.values())), 1e-9)


LIST = [listed("fine", 0.1, 5), listed("medium", 0.2, 3), listed("coarse", 0.3, 2.5), listed("rough", 0.4, 1)]


@pytest.mark.parametrize(
    ("limit", "strategy", "cost"),
    [
        ({"max": 30.3}, "worst-case", 8),
        ({"max_std": 0.5 / 3}, "taylor", 3.5),
        ({"max": 30.5, "reliability": PHI(3)}, "taylor", 3.5),
    ],
)
def test_a_price_list_may_just_fill_its_limit(limit, strategy, cost):
    answer = vm.allocate(of("a + b", limit, strategy, a="10 ± 1", b="20 ± 1"), processes={"a": LIST, "b": LIST})
    assert (answer.cost, answer.runner_up.cost, answer.meets) == (cost, cost, True)
    assert {each.held_by for each in answer.tolerances.values()} == {"price list"}


def test_inputs_without_processes_and_units():
    study = of("a + b + c", {"max": 30.6}, "worst-case", a="10 ± 1 mm", b="20 ± 1 mm", c="0 ± 0.1 mm", idle="1 ± 1")
    processes = {"a": [listed("fine", "100 um", 5), listed("rough", "0.4 mm", 1)], "idle": LIST}
    answer = vm.allocate(study, processes=processes, cost={"b": 0.8})
    assert chosen(answer) == {"a": "fine", "b": None, "idle": "rough"}
    assert (answer.cost, answer.runner_up.cost) == pytest.approx((5 + 0.8 / 0.4 + 1, 9.5))
    bounded = vm.allocate(study, processes=processes, cost={"b": 0.8}, bounds={"a": {"min": 0.2}})
    assert bounded.cost == pytest.approx(1 + 0.8 / 0.1 + 1)


def test_wear_calls_for_a_finer_process():
    study = of("a", {"max": 10.35}, "worst-case", a="10 ± 1")
    assert chosen(vm.allocate(study, processes={"a": LIST})) == {"a": "coarse"}
    assert chosen(vm.allocate(study, processes={"a": LIST}, at=100, drift={"a": {"rate": 1e-3}})) == {"a": "medium"}


def test_no_process_is_fine_enough():
    answer = vm.allocate(of("a", {"max": 10.05}, "worst-case", a="10 ± 1"), processes={"a": LIST})
    assert (answer.tolerances, answer.runner_up, answer.meets, answer.best["a"].process) == (None, None, False, "fine")
    assert "finer process" in answer.warnings[0].message


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"processes": {"z": LIST}}, "allocate.processes.*'z'"),
        ({"processes": LIST}, "allocate.processes is"),
        ({"processes": {"a": []}}, "processes.a is .*list its processes"),
        ({"processes": {"a": [{"half_width": 1}]}}, "process 1: cost is missing"),
        ({"processes": {"a": [{"setup": 1}]}}, "price is missing"),
        ({"processes": {"a": [{"price": 1, "cost": 2}]}}, "both price and cost"),
        ({"processes": {"a": [{"price": 1, "setup": -2}]}}, "setup is -2"),
        ({"processes": {"a": [listed("p", math.inf, 1)]}}, "half_width is inf"),
        ({"processes": {"a": [LIST[0], LIST[0]]}}, "process 2: 'fine' is the name"),
        ({"processes": {"a": LIST}, "bounds": {"a": [1, 2]}}, "no process within"),
        ({"processes": {"a": LIST}, "vary": ["b"]}, "a, which is not varied"),
        ({"processes": {"a": LIST}, "cost": {"a": 1}}, "their own prices"),
        ({"processes": {"a": LIST}, "method": "scale"}, "chooses no processes"),
    ],
)
def test_mistakes_are_named(keywords, words):
    with pytest.raises(vm.InputError, match=words):
        vm.allocate(of("a + b", {"max": 31}, "worst-case", a="10 ± 1", b="20 ± 1"), **keywords)


def test_the_example_in_every_form(capsys):
    def printed(*flags):
        with pytest.raises(SystemExit, match="0"):
            main(["allocate", "basics.processes", *flags])
        return capsys.readouterr().out

    found, rows = json.loads(printed("--json")), list(csv.DictReader(printed("--csv").splitlines()))
    assert {row["input"]: row["process"] for row in rows} == {k: v["process"] for k, v in found["tolerances"].items()}
    assert sum(float(row["runner_up.cost"]) for row in rows) == pytest.approx(found["runner_up"]["cost"])
    assert "The runner-up makes" in printed()


def test_processes_given_as_a_keyword_reach_the_report(tmp_path):
    study = of("a", {"max": 10.35}, "worst-case", a="10 ± 1")
    vm.write_report(tmp_path / "page.html", vm.allocate(study, processes={"a": LIST}), study)
    blocks = re.findall(r"<pre[^>]*>(.*?)</pre>", (tmp_path / "page.html").read_text(encoding="utf-8"), re.DOTALL)
    text = next(html.unescape(re.sub("<.*?>", "", each)) for each in blocks if "[inputs" in each)
    (tmp_path / "again.toml").write_text(text, encoding="utf-8")
    assert chosen(vm.allocate(vm.load_study(tmp_path / "again.toml"))) == {"a": "coarse"}
