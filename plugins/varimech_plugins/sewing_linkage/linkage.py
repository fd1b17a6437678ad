"""A layout as a model: positions and errors at one angle, and figures over a turn."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import varimech as vm
from varimech_plugins.sewing_linkage.dynamics import Dynamics
from varimech_plugins.sewing_linkage.entries import is_number
from varimech_plugins.sewing_linkage.groups import RPR, RRP, RRR, Joint, Pose
from varimech_plugins.sewing_linkage.layout import Layout
from varimech_plugins.sewing_linkage.measures import Measure
from varimech_plugins.sewing_linkage.turn import Track, Turn, locks
from varimech_plugins.sewing_linkage.vectors import plus, times
from varimech_plugins.sewing_linkage.wear import Wear

_CHUNK = 2**15  # positions solved at a time, so that the temporaries stay in cache
#: Near a dead point a position goes as the root of the slack, so a shift by this share of it makes the play err by 5 %.
_NEAR_DEAD_POINT = 0.2
#: A dyad touches its dead point if it comes within this share of its greatest distance from it.
_TOUCHING = 1e-5
#: A quarter of a degree in a turn, and the error in a force or a wear rate that is worth more angles.
_FINE_STEPS, _COARSE = 1440, 0.02
#: A mean torque or a light joint may be near 0, so no figure counts as less than this share of its greatest kin.
_SLIGHT = 0.1
#: The units of a joint's force, of the driving torque and of a rate of wear.
FORCE_UNITS = ("N", "N*m", "um/h")


class AtAngle(NamedTuple):
    """An output at the input `angle`: a measure, or its error."""

    declared: vm.Output
    measure: str
    error: bool = False


class ForceAtAngle(NamedTuple):
    """A joint's force at the input `angle`; without a joint, the driving torque."""

    declared: vm.Output
    joint: Joint | None


class OverTurn(NamedTuple):
    """An output that sums up a turn."""

    declared: vm.Output
    summary: Callable[[Turn], Any]


Recipe: TypeAlias = AtAngle | ForceAtAngle | OverTurn


class Linkage(vm.Model):
    """Errors are measured from the nominal dimensions, without clearances, at the same angle of the shaft."""

    def __init__(
        self,
        builder: vm.ModelBuilder,
        layout: Layout,
        parameters: Mapping[str, vm.Parameter],
        measures: Mapping[str, Measure],
        outputs: Mapping[str, Recipe],
        steps: Any,
        span: tuple[float, float] = (0, 360),
        dynamics: Dynamics | None = None,
        wear: Wear | None = None,
    ) -> None:
        if not is_number(steps) or steps % 1 or not (steps == 0 or 12 <= steps <= 100_000):
            raise vm.InputError(
                f"steps is {steps!r}; give the number of angles in a turn, from 12 to 100000, or 0 for no turn"
            )
        if wear and not steps:
            raise vm.InputError("steps is 0, but wear is summed over a turn; give 12 or more")
        outputs = {name: each for name, each in outputs.items() if steps or not isinstance(each, OverTurn)}
        self.name, self.description = builder.name, builder.description
        self.layout, self.parameters, self.measures, self.recipes = layout, parameters, measures, outputs
        self.outputs = {name: each.declared for name, each in outputs.items()}
        self.dynamics, self.wear, self.span, self.closed = dynamics, wear, span, layout.closes(span)
        self.angles = self._angles(int(steps))
        self.nominal: Mapping[str, Any] | None = None

    def _angles(self, steps: int) -> vm.Array:
        return np.linspace(*self.span, steps, endpoint=not self.closed)[:, None]

    def bind(self, nominal: Mapping[str, float]) -> vm.Model:
        bound = copy.copy(self)
        bound.nominal = values = {name: np.float64(value) for name, value in nominal.items()}
        bound.warnings = ()
        if any(each.above is not None and values[name] <= each.above for name, each in self.parameters.items()):
            return bound  # The study refuses this, and names the length.
        with np.errstate(all="ignore"):
            for dyad, reach in self.layout.solve(values, values["angle"]).reach.items():
                if not reach >= 0:
                    raise vm.InputError(
                        f"inputs: the nominal {self.name} cannot be assembled at angle = {values['angle']:g} deg, "
                        f"because the links do not reach the point {dyad!r}; check their lengths and units"
                    )
            if len(self.angles) and np.any(self._locked(self.layout.solve(values, self.angles))):
                lost = ", ".join(name for name, each in self.recipes.items() if isinstance(each, OverTurn))
                message = f"The nominal {self.name} locks before its shaft completes the turn, so {lost} is undefined."
                bound.warnings = (vm.Notice("no-full-turn", message),)
            else:
                bound.warnings = (*bound._dead_points(values), *bound._coarse_turn(values))
            bound.warnings += (*bound._change_points(values), *bound._part_cycle())
        return bound

    def _change_points(self, values: Mapping[str, Any]) -> Iterator[vm.Notice]:
        """Where a dyad just touches its dead point, its two branches cross."""
        angles = np.linspace(*self.span, _FINE_STEPS + 1)
        pose = self.layout.solve(values, angles)
        for name, group in self.layout.groups.items():
            if isinstance(group, RRR | RRP | RPR):
                slack = np.broadcast_to(group.slack(pose), angles.shape)
                touching = np.abs(slack) < _TOUCHING * slack.max()
                if slack.min() > -_TOUCHING * slack.max() and (touching[1:-1].any() or (self.closed and touching[0])):
                    yield vm.Notice(
                        "change-point",
                        f"At {angles[slack.argmin()]:g} deg the links of {name!r} pass a change point, where they can "
                        "go on in two ways, as a flat parallelogram can. They keep their `branch`, which crosses a "
                        "parallelogram; real ones may go the other way, or lock. Give a `span` on one side of it.",
                        unreliable=["mean", "std", "failure_probability"] if len(self.angles) else [],
                    )

    def _part_cycle(self) -> Iterator[vm.Notice]:
        if len(self.angles) and self.span == (0, 360) and not self.closed:
            yield vm.Notice(
                "part-cycle",
                "A crank with a `ratio` is not back at its start after 360 deg of the shaft, so the figures over a "
                "turn leave out a part of its cycle. Give the whole cycle as `span`, as [0, 720] for a ratio of 0.5.",
            )

    def _dead_points(self, values: Mapping[str, Any]) -> Iterator[vm.Notice]:
        angles = np.append(self.angles, values["angle"])
        pose = self.layout.solve(values, angles)
        rates = self._over_turn(values)[1] if self.wear else {}
        gaps = self.layout.gaps(pose, self._worn(values, rates))
        for name, group in self.layout.groups.items():
            if isinstance(group, RRR | RRP | RPR):
                shift = sum(gap for (point, _), gap in gaps.items() if point == name) / 2
                slack = np.broadcast_to(group.slack(pose), angles.shape)
                if shift > _NEAR_DEAD_POINT * slack.min() and shift:
                    unit = self.layout.unit
                    yield vm.Notice(
                        "near-dead-point",
                        f"At {angles[slack.argmin()]:g} deg the links of {name!r} are {slack.min():.2g} {unit} from "
                        f"their dead point, and their clearances let them shift by {shift:.2g} {unit}. The errors "
                        "there are of first order in the clearances, and may be far off. Keep the links further from "
                        "that position.",
                    )

    def _coarse_turn(self, values: Mapping[str, Any]) -> Iterator[vm.Notice]:
        """A brief load can fall between two angles, so hold the nominal forces to those of a much finer turn."""
        if not self.dynamics or not len(self.angles):
            return
        fine = copy.copy(self)
        fine.angles = self._angles(max(_FINE_STEPS, 2 * len(self.angles)))
        found, truth = self._over_turn(values)[0], fine._over_turn(values)[0]
        units = {name: self.outputs[name].unit for name in truth if self.outputs[name].unit in FORCE_UNITS}
        scales = {unit: max(abs(truth[name]) for name in units if units[name] == unit) for unit in set(units.values())}
        errors = {
            name: abs(found[name] - truth[name]) / max(abs(truth[name]), _SLIGHT * scales[unit])
            for name, unit in units.items()
            if scales[unit]
        }
        if errors and errors[worst := max(errors, key=errors.__getitem__)] > _COARSE:
            yield vm.Notice(
                "coarse-turn",
                f"{len(self.angles)} angles are too few for these loads: they give a nominal {worst} of "
                f"{found[worst]:.4g} {units[worst]}, where {len(fine.angles)} give {truth[worst]:.4g}. "
                "Raise options.steps.",
                unreliable=["mean", "std", "failure_probability"],
            )

    def __call__(self, /, **values: Any) -> Any:
        """The outputs for numbers or arrays. Outside a study the values are their own nominal."""
        defaults = {name: each.default for name, each in self.parameters.items() if each.default is not None}
        if (defaults | values).keys() != self.parameters.keys():
            return super().__call__(**values)  # which says what is wrong
        arrays = {name: np.asarray(each, dtype=np.float64) for name, each in (defaults | values).items()}
        shape = np.broadcast_shapes(*(each.shape for each in arrays.values()))
        flat = {name: np.broadcast_to(each, shape).ravel() if each.ndim else each[()] for name, each in arrays.items()}
        size = int(np.prod(shape))
        return {name: np.broadcast_to(each, size).reshape(shape)[()] for name, each in self.evaluate(flat).items()}

    def evaluate(self, values: Mapping[str, vm.Array]) -> Mapping[str, vm.Array]:
        with np.errstate(all="ignore"):
            found, rates = self._over_turn(values) if len(self.angles) else ({}, {})
            found |= self._at_angle(values, self._worn(values, rates))
        return {name: found[name] for name in self.outputs}

    def _worn(self, values: Mapping[str, Any], rates: Mapping[Joint, Any]) -> dict[Joint, Any]:
        return {joint: times(rate, values["hours"]) for joint, rate in rates.items()}

    def _at_angle(self, values: Mapping[str, Any], wear: Mapping[Joint, Any]) -> dict[str, Any]:
        nominal = self.nominal or values
        actual, ideal = self.layout.solve(values, values["angle"]), self.layout.solve(nominal, values["angle"])
        assembled: Any = True
        for reach in actual.reach.values():
            assembled = assembled & (reach >= 0)
        found, gaps = {}, self.layout.gaps(actual, wear)
        for name, measure in self.measures.items():
            value = plus(measure.read(actual), times(measure.play(self.layout, actual, gaps), values["load"]))
            if measure.kind == "angle":
                # A batch that straddles 180° must not be split into two ends of the scale.
                centre = measure.read(self.layout.solve(nominal, nominal["angle"]))
                value = centre + measure.less(value, centre)
            found[name, False] = value = _defined(assembled, value)
            found[name, True] = measure.less(value, measure.read(ideal))
        outputs = {}
        forces = self.dynamics.solve(actual) if self.dynamics else None
        for name, each in self.recipes.items():
            if isinstance(each, AtAngle):
                outputs[name] = found[each.measure, each.error]
            elif isinstance(each, ForceAtAngle) and forces:
                outputs[name] = _defined(assembled, forces.joints[each.joint] if each.joint else forces.torque)
        return outputs

    def _over_turn(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[Joint, Any]]:
        """The outputs that sum up a turn, and the joints' rates of wear."""
        values = {name: each for name, each in values.items() if name != "angle"}
        size = max(np.size(each) for each in values.values())
        step = max(_CHUNK // len(self.angles), 1)
        if size > step:
            # Once glibc has freed a block this large, it keeps the chunks' memory instead of returning it to the
            # system after each one, which takes half the time. The block is never touched.
            np.empty(64 * _CHUNK)
        ideal = self._curves(self.layout.solve(self.nominal, self.angles), 1) if self.nominal else None
        parts = [
            self._chunk({name: each[at : at + step] if np.ndim(each) else each for name, each in values.items()}, ideal)
            for at in range(0, size, step)
        ]
        scalar = not any(map(np.ndim, values.values()))

        def joined(pieces: Sequence[Mapping[Any, Any]]) -> dict[Any, Any]:
            return {key: pieces[0][key][0] if scalar else np.concatenate([p[key] for p in pieces]) for key in pieces[0]}

        return joined([figures for figures, _ in parts]), joined([rates for _, rates in parts])

    def _chunk(
        self, values: Mapping[str, Any], ideal: Mapping[str, Any] | None
    ) -> tuple[dict[str, Any], dict[Joint, Any]]:
        pose, size = self.layout.solve(values, self.angles), max(np.size(each) for each in values.values())
        forces = self.dynamics.solve(pose) if self.dynamics else None
        rates = self.wear.rates(pose, forces, self.closed) if self.wear and forces else {}
        curves, gaps = self._curves(pose, size, ideal), self.layout.gaps(pose, self._worn(values, rates))
        tracks = {
            name: Track(measure, curves[name], measure.play(self.layout, pose, gaps), (ideal or curves)[name])
            for name, measure in self.measures.items()
        }
        turn = Turn(tracks, values, self.closed, forces, rates)
        locked = np.broadcast_to(self._locked(pose), size)
        figures = {name: each.summary(turn) for name, each in self.recipes.items() if isinstance(each, OverTurn)}
        return (
            {name: np.where(locked, np.nan, each) for name, each in figures.items()},
            {joint: np.where(locked, np.nan, each) for joint, each in rates.items()},
        )

    def _curves(self, pose: Pose, size: int, ideal: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Each measure over the turn. An angle runs on through 180°, and a sample's stays beside the nominal one."""
        curves = {}
        for name, measure in self.measures.items():
            curve = np.broadcast_to(measure.read(pose), (len(self.angles), size))
            if measure.kind == "angle" and ideal is None:
                jumps = np.cumsum(np.rint(np.diff(curve, axis=0) / 360), axis=0)
                curve = curve - 360 * np.concatenate([np.zeros((1, size)), jumps])
            elif measure.kind == "angle" and ideal is not None:
                curve = curve - 360 * np.rint((curve - ideal[name]) / 360)
            curves[name] = curve
        return curves

    def _locked(self, pose: Pose) -> Any:
        locked: Any = False
        for reach in pose.reach.values():
            locked = locked | (locks(reach, self.closed) if np.ndim(reach) == 2 else np.logical_not(reach >= 0))
        return locked


def _defined(where: Any, value: Any) -> Any:
    return value if np.all(where) else np.where(where, value, np.nan)
