"""Each check is proved on a plugin that is broken on purpose, and our own plugins pass."""

import itertools
import math
import threading
import time
from collections import Counter
from typing import ClassVar

import attrs
import numpy as np
import pytest

import varimech as vm
from varimech import testing


def failed(subject, **keywords):
    return {each.check: each.message for each in testing.check(subject, **keywords).failures}


def declare(function, **keywords):
    return vm.model(function, **{"inputs": {"x": "mm"}, "outputs": {"y": "N"}, "vectorized": True, **keywords})


def in_place(x):
    x *= 2
    return x


def counting():
    calls = itertools.count()
    return lambda x: x + next(calls)


def locked():
    lock = threading.Lock()
    return lambda x: x + lock.locked()


def scratch():
    space = {}

    def function(x):
        space["x"] = x
        time.sleep(0.02 * (threading.current_thread() is not threading.main_thread()))
        return 2 * space["x"]

    return function


BROKEN_MODELS = [
    ("units-valid", declare(lambda x: x, inputs={"x": "milimetre"}), "milimetre"),
    ("units-valid", declare(lambda x: x, outputs={"y": "newtonz"}), "newtonz"),
    ("gives-outputs", declare(lambda x: {"z": x}), "not its output 'y'"),
    ("gives-outputs", declare(lambda x: x * np.nan), "no finite value"),
    ("batch-equals-one-by-one", declare(lambda x: x / np.max(x)), "in a batch"),
    ("batch-equals-one-by-one", declare(lambda x: x if x > 0 else -x), "not a batch"),
    ("repeatable", declare(counting(), vectorized=False), "asked again"),
    ("inputs-unchanged", declare(in_place), "changes its input x"),
    ("derivatives-agree", declare(lambda x: x * getattr(x, "value", x)), "detached"),
    ("derivatives-agree", declare(lambda x: round(x**2, 3), vectorized=False), "difference_step"),
    ("picklable", declare(locked()), "cannot be pickled"),
    ("thread-safe", declare(scratch()), "other threads"),
]


@pytest.mark.parametrize(("check", "model", "words"), BROKEN_MODELS, ids=[each[0] for each in BROKEN_MODELS])
def test_a_broken_model_fails_its_check(check, model, words):
    registry = vm.Registry().add("model", "broken.model", model)
    found = failed("broken.model", registry=registry)
    assert words in found[check]
    if check in ("inputs-unchanged", "derivatives-agree", "picklable", "thread-safe"):
        assert list(found) == [check]


@pytest.mark.parametrize(
    "model",
    [
        lambda x, y: math.hypot(x, y),
        declare(lambda x: np.abs(x - 2) + np.floor(x)),
        declare(lambda x: 7.3),
        declare(lambda x: 1e6 + np.asarray(x) ** 3),
        declare(lambda x: np.sqrt(x - 30)),
        declare(lambda x: round(x**2, 5), vectorized=False, difference_step=0.1),
        declare(scratch(), thread_safe=False),
        vm.Study(formulas={"y": "a * sin(b)"}, inputs={"a": "3 ± 1", "b": "1 ± 0.1"}),
    ],
)
def test_a_sound_model_passes(model):
    assert failed(model) == {}


@pytest.mark.parametrize(
    ("check", "text"),
    [
        ("example-runs", '[inputs]\nx = "1 ± 0.1"\nmisspelt = 2'),
        ("size-starts", '[inputs]\nx = "1 ± 0.1"\n[size]\nvary = "z"\nbetween = [1, 2]'),
    ],
)
def test_a_broken_example_fails(tmp_path, check, text):
    (tmp_path / "a.toml").write_text(f'model = "m.twice"\nstrategy = "taylor"\n{text}', encoding="utf-8")
    registry = vm.Registry().add("model", "m.twice", lambda x: 2 * x).add("example", "m.a", tmp_path / "a.toml")
    assert check in failed("m.twice", registry=registry)


@attrs.frozen(kw_only=True)
class Sampling(vm.Strategy):
    """Sound, unless it is given a fault."""

    name: ClassVar[str] = "sampling"
    fault: str = ""

    def analyse(self, evaluator):
        problem, fault = evaluator.problem, self.fault
        count = 10_000 if fault == "greedy" else int(min(10_000, evaluator.remaining))
        u = np.random.default_rng(None if fault == "unseeded" else self.seed).standard_normal(
            (problem.dimension, count)
        )
        if fault == "wasteful":
            evaluator.sample(u)
            evaluator.sample(u)
        if fault in ("greedy", "uncounted"):
            y = problem.respond(problem.to_physical(u), count, Counter())[0]
        elif fault == "independent":
            y = evaluator.at(np.array([law.from_normal(row) for law, row in zip(problem.laws, u, strict=True)]))["y"]
        else:
            y = evaluator.sample(u)["y"]
        kept = y if fault == "nan" else y[np.isfinite(y)]
        if not len(kept):
            return vm.Findings({})
        found = vm.OutputResult(
            mean=float(kept.mean()),
            mean_interval=(kept.mean() - 1e-7, kept.mean() + 1e-7) if fault == "overconfident" else None,
            std=float(kept.var() if fault == "variance" else kept.std()),
            failure_probability=float(np.mean(y < problem.sides[0].limit)) if fault == "lenient" else None,
            undefined=None if fault == "silent" else 1 - len(kept) / count,
            details={"seen": {1, 2}} if fault == "unsavable" else {},
        )
        return vm.Findings({} if fault == "mute" else {"y": found})


@pytest.mark.parametrize(
    ("fault", "check", "words"),
    [
        ("variance", "known-moments", "the std"),
        ("overconfident", "known-moments", "with the interval"),
        ("independent", "known-moments", "correlated"),
        ("mute", "known-moments", "reports nothing"),
        ("greedy", "keeps-budget", "with a budget of 1"),
        ("uncounted", "keeps-budget", "reports 0 evaluations"),
        ("wasteful", "keeps-budget", "gave no answer"),
        ("unseeded", "repeatable", "same seed"),
        ("unsavable", "picklable", "cannot be saved"),
        ("nan", "undefined-samples", "is nan"),
        ("silent", "undefined-samples", "without a word"),
        ("lenient", "undefined-samples", "count them as failures"),
    ],
)
def test_a_broken_strategy_fails_its_check_and_no_other(fault, check, words):
    found = failed(Sampling(fault=fault))
    assert list(found) == [check]
    assert words in found[check]


def test_a_sound_strategy_passes():
    assert {each.status for each in testing.check(Sampling).outcomes} == {"passed"}


class Undecorated(Sampling):
    samples: int = 5


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [("other", Sampling, "its `name` is"), ("sampling", Undecorated, "attrs.frozen"), ("sampling", dict, "subclass")],
)
def test_a_badly_declared_strategy_fails(name, kind, words):
    assert words in failed(name, registry=vm.Registry().add("strategy", name, kind))["declared"]


def test_a_case_fails_as_an_assertion():
    (case,) = (each for each in testing.cases(declare(in_place)) if str(each) == "in_place:inputs-unchanged")
    with pytest.raises(AssertionError, match="changes its input"):
        case()


@pytest.mark.parametrize(
    "plugin", ["assembly", "builtin", "connecting_rod", "dc_machine", "knitting_cam", "sewing_linkage", "step_bearing"]
)
def test_our_own_models_and_strategies_pass(plugin):
    # The examples and the tasks are run in full by their own tests.
    tasks = vm.Registry().discover(only=["builtin"]).names("task")
    ours = [case for case in testing.cases(plugin) if not case.check.endswith(("-runs", "-starts"))]
    ours = [case for case in ours if case.subject not in tasks or case.check == "declared"]
    assert [case().status for case in ours].count("passed") > 5


def test_the_check_command(install, cli):
    source = """
    print("loading")
    def doubled(x):
        x *= 2
        return x
    @vm.hookimpl
    def varimech_models():
        return {"careless.doubled": doubled}
    """
    install("careless", source)
    found = cli("check", "careless", "--json")
    assert (found.status, found.json["passed"]) == (1, False)
    assert [each["check"] for each in found.json["checks"] if each["status"] == "failed"] == ["inputs-unchanged"]
    assert "careless.doubled fails inputs-unchanged" in cli("check", "careless.doubled").out
    assert cli("check", "taylor").status == cli("check", "step_bearing.pad").status == 0
    unknown = cli("check", "step_baring")
    assert unknown.status == 2
    assert "Did you mean 'step_bearing'" in unknown.err
