"""A strategy's run on a study with curves. No strategy knows of curves: each is given plain outputs that suit it.

A strategy that samples can take a curve's least and greatest value as outputs. One that expands, fits or searches
cannot, since those have a corner wherever the worst place moves; it is given the points, which are smooth.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from varimech.engine.result import Failure, Findings, OutputResult, Result
from varimech.engine.verdict import conclude
from varimech.engine.workers import Execution
from varimech.errors import AnalysisError
from varimech.notices import Notice
from varimech.strategies.auto import Auto
from varimech.strategies.auto.strategy import why_surrogate
from varimech.strategies.base import Strategy, settings_of
from varimech.strategies.kriging.strategy import too_large
from varimech.study.curves import planes
from varimech.study.curves.band import sample_band
from varimech.study.curves.problem import CurveProblem, Row
from varimech.study.curves.profile import Profile, spanning
from varimech.study.curves.runs import Runs

#: The worst-case search of each point sees the others' trials, so its work grows with the square of a group's size.
_GROUP = 12
#: Of the budget, the band's share; and of the rest, that of the failures, which decide the verdict.
_BAND_SHARE, _FAILURE_SHARE = 0.25, 0.75
#: The strategies that read a limit only through its margin, whichever row that comes from.
_BY_MARGINS = ("auto", "importance", "subset", "kriging")
#: The accuracy asked for the moments of an extreme, which nobody reads.
_COARSE = 0.5
#: A doubt about a point counts if its failure probability is at least this share of the worst point's.
_MATTERS = 1e-4
#: The band's figure for one point is rough, but not so rough as to be this many times too high.
_CONTRADICTS = 3.0


def analyse(problem: CurveProblem, strategy: Strategy, execution: Execution, warnings: tuple[Notice, ...]) -> Result:
    # Auto chooses once, by the whole budget, and not again for each part of the work.
    sampling = isinstance(strategy, Auto) and not why_surrogate(strategy, problem, strategy.budget)
    analysis = _Analysis(problem, attrs.evolve(strategy, surrogate=False) if sampling else strategy, execution)  # type: ignore[call-arg]
    routes = _ROUTES if sampling else {**_ROUTES, "auto": _Analysis.by_surrogate}
    try:
        names = (getattr(kind, "name", "") for kind in type(strategy).__mro__)  # A subclass goes its parent's way.
        next((routes[name] for name in names if name in routes), _Analysis.by_extremes)(analysis)
    finally:
        analysis.account.close()
    findings = Findings(
        analysis.outputs, system=analysis.system, warnings=analysis.merged(analysis.notices), details=analysis.details
    )
    result = conclude(findings, analysis.account, strategy.name, settings_of(strategy), warnings)
    curves = {name: each.result(result[name], *analysis.places[name]) for name, each in analysis.profiles.items()}
    return attrs.evolve(result, curves=curves)


class _Analysis(Runs):
    def __init__(self, problem: CurveProblem, strategy: Strategy, execution: Execution) -> None:
        super().__init__(problem, strategy, execution)
        self.whole = problem.whole
        self.plain = {name: Row(name, None, name) for name in self.whole.outputs if name not in self.curves}
        self.limited = [name for name in self.whole.limited if name in self.curves]
        self.outputs: dict[str, OutputResult] = {}
        self.profiles: dict[str, Profile] = {}
        #: For each curve, the worst point and the one that describes it.
        self.places: dict[str, tuple[int, int]] = {}
        self.system: Failure | None = None
        self.notices: list[Notice] = []
        self.details: dict[str, object] = {}

    def by_extremes(self) -> None:
        """The band from a sample of its own, failures from the extremes, and all else at the worst place."""
        if not self.whole.dimension:
            return self.by_one_sample()
        strategy, methods = self.strategy, []
        if strategy.needs_limits and not self.whole.sides:
            self.analyse(self.problem.extremes(self.whole.outputs))  # It refuses, in its own words.
        self.profiles, units = sample_band(self, _BAND_SHARE)
        self.places = {name: (each.worst, each.described) for name, each in self.profiles.items()}
        failures = None
        if strategy.needs_limits or (self.limited and strategy.name != "sobol-indices"):
            failures = self._anywhere(1.0 if strategy.needs_limits else _FAILURE_SHARE)
            self._refuse_unless_sampled(failures)
            self._take(failures, lambda each: each.code != "heavy-tails")
            methods.append(f"Anywhere on the curves: {_lowered(failures)}" if self.limited else _method(failures))
        if not strategy.needs_limits:
            rows = {name: Row(name, self.places[name][1]) for name in self.curves}
            rows |= {name: row._replace(event=None) for name, row in self.plain.items()} if failures else self.plain
            found = self.analyse(rows)
            self._take(found)
            methods.append(f"At the worst place: {_lowered(found)}")
        if failures:
            self.system = failures.system
            for name in self.whole.limited:
                self._set_failure(name, failures.outputs.get(name, OutputResult()))
        for name, profile in self.profiles.items():
            own = self.outputs.get(name, OutputResult())
            self.outputs[name] = attrs.evolve(own, undefined=profile.undefined or own.undefined)
            self._check_against_band(name, own)
            if own.mean is not None and own.std is not None:
                profile.mean[self.places[name][1]], profile.std[self.places[name][1]] = own.mean, own.std
        self.details["method"] = " ".join([f"Sampled the curves of {units:,} units.", *methods])
        return None

    def by_one_sample(self) -> None:
        """Every point and the extremes from the same units."""
        points = {name: self.problem.points(name, limited=True) for name in self.curves}
        found = self.analyse(self.problem.extremes(self.whole.outputs) | _joined(points))
        # The moments of an extreme are not shown, and few failures at one point are no news.
        moot = {("heavy-tails", each) for name in self.curves for each in (name, f"{name}[max]")}
        moot |= {("few-failures", label) for label in _joined(points)}
        warnings = tuple(each for each in found.warnings if (each.code, each.output) not in moot)
        self._take_points(attrs.evolve(found, warnings=warnings), points, ("heavy-tails",))
        for name in self.curves:
            self._set_failure(name, found.outputs[name])

    def by_surrogate(self) -> None:
        """One set of runs for all: failures from surrogates of the extremes, and the band from those of the points."""
        points = {name: self.problem.points(name) for name in self.curves}
        rows = self.plain | self.problem.extremes(self.limited) | _joined(points)
        if not self.whole.dimension or too_large(self.problem.of(rows)):
            return self.by_extremes()
        found = self.analyse(rows)
        self._take_points(found, points, ("heavy-tails", "budget"))
        for name in self.limited:
            self._set_failure(name, found.outputs[name])
        return None

    def by_expansion(self) -> None:
        """Every point in one run, and the union of their normal tails."""
        points = {name: self.problem.points(name) for name in self.curves}
        rows = self.plain | _joined(points)
        for name in self.limited:  # One point is held to the limits, for what the strategy has to say of its tails.
            rows[f"{name}[0]"] = Row(name, 0, f"{name}[0]")
        found = self.analyse(rows)
        first = {f"{name}[0]" for name in self.limited} & found.outputs.keys()
        bare = {label: attrs.evolve(found.outputs[label], failure_probability=None) for label in first}
        found = attrs.evolve(found, outputs={**found.outputs, **bare})
        self._take_points(found, points, ("zero-slope", "nonlinear"))
        results = {name: [found.outputs.get(label, OutputResult()) for label in own] for name, own in points.items()}
        results |= {name: [found.outputs.get(name, OutputResult())] for name in self.plain}
        self._unite(results, {name: planes.of_moments(self.whole, name, results[name]) for name in self.whole.limited})

    def by_fit(self) -> None:
        """A fit at every point. What the strategy finds for all its limits together is failure anywhere."""
        points = {name: self.problem.points(name, limited=True) for name in self.curves}
        again = self.limited if len(self.whole.limited) > 1 else []
        found = self.analyse(self.plain | _joined(points), 1 / (1 + len(again)))
        self._take_points(found, points, ("extrapolated-tail",))
        varying = self.whole.response.reached_by(self.whole.inputs)
        if all(self.outputs[name].std for name in varying):  # A curve may well stand still at a point, as at a support.
            self.notices = [each for each in self.notices if each.code != "no-variation"]
        for place, name in enumerate(self.limited):
            alone = (self.analyse(points[name], 1 / (len(again) - place)) if again else found).system or Failure()
            self._set_failure(name, OutputResult(**attrs.asdict(alone)))

    def by_design_points(self) -> None:
        """A search at every point, and the union of what they find."""
        if not self.limited or not self.whole.dimension:
            return self.by_extremes() if self.whole.dimension else self.by_one_sample()
        results = {}
        for name in self.whole.limited:
            rows = self.problem.points(name, limited=True) if name in self.curves else {name: self.plain[name]}
            found = {label: self.analyse({label: row}) for label, row in rows.items()}
            results[name] = [each.outputs[label] for label, each in found.items()]
            shares = np.nan_to_num(np.array([each.failure_probability for each in results[name]], dtype=float), nan=1)
            for each, share in zip(found.values(), shares, strict=True):
                self._take(each if share >= _MATTERS * shares.max() else attrs.evolve(each, warnings=()))
        self._unite(results, {name: planes.of_design_points(self.whole, each) for name, each in results.items()})
        return None

    def by_spans(self) -> None:
        """A search at every point; the output spans all their spans."""
        points = {name: self.problem.points(name, limited=True) for name in self.curves}
        rows = list((self.plain | _joined(points)).items())
        response = self.whole.response
        # A model that gives a whole curve in one slow call is best searched at all its points together.
        size = _GROUP if response.vectorized else 1 if response.stepping else len(rows)
        found: dict[str, OutputResult] = {}
        for first in range(0, len(rows), size):
            found |= self._take(
                self.analyse(dict(rows[first : first + size]), min(size / (len(rows) - first), 1))
            ).outputs
        for name, own in points.items():
            results = [found[label] for label in own]
            self._describe(name, results)
            self.outputs[name] = spanning(results, self.curves[name].name, self.curves[name].at)

    def _anywhere(self, share: float) -> Findings:
        """The failures of all the limited outputs, from the curves' extremes."""
        strategy, rows = self.strategy, self.problem.extremes(self.whole.limited)
        modelled = self.whole.response.costly or getattr(strategy, "surrogate", None)
        if isinstance(strategy, Auto):
            strategy = attrs.evolve(strategy, shares=False, std_accuracy=_COARSE)
        if strategy.name in _BY_MARGINS and not modelled:
            return self.analyse(rows, share, strategy)
        # Any other may take it that an output's limits bear on its own row. So a curve's two extremes are two
        # outputs to it, and only what it finds for both together is the curve's.
        rows = {label: row._replace(event=label) for label, row in rows.items()}
        pairs = [name for name in self.limited if f"{name}[max]" in rows]
        share /= 1 + len(pairs) * (len(self.whole.limited) > 1)
        found = self.analyse(rows, share, strategy)
        outputs = dict(found.outputs)
        for name in pairs:
            own = {label: row for label, row in rows.items() if row.output == name}
            both = (found if own == rows else self.analyse(own, share, strategy)).system or Failure()
            outputs[name] = attrs.evolve(outputs.get(name, OutputResult()), **attrs.asdict(both))
        return attrs.evolve(found, outputs=outputs)

    def _take(self, found: Findings, wanted: Callable[[Notice], bool] = lambda each: True) -> Findings:
        """Keep what a run found of the study's own outputs."""
        self.outputs |= {name: each for name, each in found.outputs.items() if name in self.whole.outputs}
        self.notices += filter(wanted, found.warnings)
        self.system, self.details = found.system, dict(found.details)
        return found

    def _take_points(self, found: Findings, points: Mapping[str, Mapping[str, Row]], local: Sequence[str]) -> None:
        """The same from a run on every point. Warnings with a `local` code count only at places that matter."""
        self._take(found, lambda each: False)
        for name, own in points.items():
            self._describe(name, [found.outputs.get(label, OutputResult()) for label in own])
        others = _joined(points).keys() - {
            f"{name}[{point}]" for name in points for point in self.profiles[name].mattering
        }
        self.notices += [each for each in found.warnings if each.code not in local or each.output not in others]

    def _describe(self, name: str, points: Sequence[OutputResult], failure: Sequence[float] | None = None) -> None:
        profile = self.profiles[name] = Profile.of(self.whole, name, points)
        if failure is not None:
            profile.failure = np.array(failure)
        self.places[name] = profile.worst, profile.described
        self.outputs[name] = points[profile.described]

    def _set_failure(self, name: str, found: OutputResult) -> None:
        own = self.outputs.get(name, OutputResult())
        self.outputs[name] = attrs.evolve(
            own,
            failure_probability=found.failure_probability,
            failure_interval=found.failure_interval,
            undefined=found.undefined or own.undefined,
        )

    def _unite(self, results: Mapping[str, list[OutputResult]], limits: Mapping[str, planes.Planes | None]) -> None:
        for name in (name for name in self.curves if name in results):
            own, points = limits.get(name), results[name]
            stated = own is None or all(each.failure_probability is not None for each in points)
            self._describe(name, points, None if own is None or stated else list(map(own.at, range(len(points)))))
            if name in limits:
                self._set_failure(name, OutputResult(failure_probability=planes.anywhere([own])))
        if self.limited:
            self.system = Failure(planes.anywhere(list(limits.values()))) if len(limits) > 1 else None
            self.details["method"] = f"{self.details.get('method', '')} Joined the failures of all the points."

    def _check_against_band(self, name: str, own: OutputResult) -> None:
        """One point cannot fail more often than the whole curve; if it does, a way to fail was missed."""
        greatest = float(np.nan_to_num(self.profiles[name].failure).max())
        if own.failure_interval is not None and greatest > _CONTRADICTS * own.failure_interval[1]:
            message = (
                f"The failure probability of {name} may be far too low: the sample for its band found {greatest:.2g} "
                "at one point alone. Raise the budget, or check it with monte-carlo."
            )
            self.notices.append(Notice("unreliable-tail", message, name, unreliable=["failure_probability"]))

    def _refuse_unless_sampled(self, found: Findings) -> None:
        for name in self.limited:
            own = found.outputs.get(name, OutputResult())
            if own.failure_probability is not None and own.failure_interval is None:
                raise AnalysisError(
                    f"{self.strategy.name} does not sample, so it would see only one place at which the curve {name} "
                    "may break its limit; use auto"
                )


def _joined(points: Mapping[str, Mapping[str, Row]]) -> dict[str, Row]:
    return {label: row for each in points.values() for label, row in each.items()}


def _method(found: Findings) -> str:
    return str(found.details.get("method", ""))


def _lowered(found: Findings) -> str:
    return _method(found)[:1].lower() + _method(found)[1:]


_ROUTES: dict[str, Callable[[_Analysis], None]] = {
    "monte-carlo": _Analysis.by_one_sample,
    "taylor": _Analysis.by_expansion,
    "second-order": _Analysis.by_expansion,
    "kriging": _Analysis.by_surrogate,
    "chaos": _Analysis.by_fit,
    "form": _Analysis.by_design_points,
    "sorm": _Analysis.by_design_points,
    "worst-case": _Analysis.by_spans,
}
