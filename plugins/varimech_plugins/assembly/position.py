"""Position tolerances: round zones, the bonus of a material condition, fasteners and hole patterns.

Where a feature lies in a zone of diameter Z is an assumption: x and y are independent and normal with a std of Z/6,
as a size is in its tolerance. Its distance from the true position then follows Rayleigh's law, and 1.1 % of features
lie outside the zone. The zone and its bonus are after ASME Y14.5 and ISO 2692. Axes are taken as parallel.
"""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import varimech as vm
from varimech_plugins.assembly.best_fit import best_margin
from varimech_plugins.assembly.options import amount, one_of

#: The radius of a zone, in stds of x or y.
_STDS = 3.0
#: Each hole brings up to nine inputs; a flange has seldom more.
_MOST_HOLES = 100
#: The cosine of an angle that may be any. The margin is nearer to linear in this than in the angle.
_ALIGNMENT = vm.Beta(0.5, 0.5, -1, 1)
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
#: A zone in inches that is read as mm is over 25 times too small, and a zone seldom exceeds the clearance.
_INCH_LIKE = 20
_UNUSED = vm.Parameter("mm", default=0.0, description="not used, as there is no bonus")


class InZone(vm.RandomInput):
    """A feature's distance from its true position, over the radius of its zone. The tolerance field is the zone."""

    _law = vm.Rayleigh(1 / _STDS)
    field = (0.0, 1.0)
    smooth = True

    def from_normal(self, u: vm.Array) -> vm.Array:
        return self._law.from_normal(u)

    def to_normal(self, x: vm.Array) -> vm.Array:
        return self._law.to_normal(x)

    @property
    def kind(self) -> str:
        return "rayleigh"


def _size(description: str) -> vm.Parameter:
    return vm.Parameter("mm", above=0, description=description)


def _diameter(name: str, given: Any) -> float:
    value = amount(name, given, "mm")
    if value < 0:
        raise vm.InputError(f"{name} is {given!r}; give the diameter of the zone, 0 or more")
    return value


class _Zoned(vm.Model):
    """A model of features whose zones may grow with their sizes."""

    def __init__(self, condition: str, feature: str = "hole") -> None:
        self.condition = one_of("condition", condition, ("mmc", "lmc", "rfs"))
        #: The zone is as stated at the least size, as for a hole at MMC, or else at the greatest.
        self.grows = (self.condition == "mmc") == (one_of("feature", feature, ("hole", "pin")) == "hole")

    def stated_at(self, *sizes: str) -> dict[str, vm.Parameter]:
        """For each size, the constant at which its zone has no bonus."""
        words = f"the size at {self.condition.upper()}; by default from its tolerance"
        return {f"{size}_{self.condition}": vm.Parameter("mm", description=words) for size in sizes if self.has_bonus}

    @property
    def has_bonus(self) -> bool:
        return self.condition != "rfs"

    def limits_of(self, laws: Mapping[str, vm.RandomInput], *sizes: str) -> dict[str, float]:
        end = 0 if self.grows else 1
        return {f"{size}_{self.condition}": laws[size].field[end] for size in sizes if size in laws and self.has_bonus}

    def zone(self, stated: float, size: str, values: Mapping[str, Any]) -> Any:
        if not self.has_bonus:
            return stated
        excess = values[size] - values[f"{size}_{self.condition}"]
        return stated + np.maximum(excess if self.grows else -excess, 0)


class _Inspection(_Zoned):
    name = "inspection"

    def __init__(self, position: Any, condition: str, feature: str) -> None:
        super().__init__(condition, feature)
        self.position = _diameter("position", position)
        self.parameters = {
            **{axis: vm.Parameter("mm", description="the error from the true position") for axis in "xy"},
            "size": _size("the feature's diameter") if self.has_bonus else _UNUSED,
            **self.stated_at("size"),
        }
        self.outputs = {
            "deviation": vm.Output("mm", description="the diameter of the least zone that holds the axis"),
            "allowed": vm.Output("mm", description="the diameter of the zone, with its bonus"),
            "margin": vm.Output("mm", description="allowed less deviation; below 0 the part is rejected"),
        }

    def default_inputs(self, given: Mapping[str, vm.RandomInput]) -> Mapping[str, Any]:
        return self.limits_of(given, "size")

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        deviation, allowed = 2 * np.hypot(values["x"], values["y"]), self.zone(self.position, "size", values)
        return {"deviation": deviation, "allowed": allowed, "margin": allowed - deviation}


class _Joints(_Zoned):
    """Fasteners through two parts. The inputs of the second joint end in `_2`, and so on."""

    def __init__(self, count: int, kind: str, position: Any, mate_position: Any, condition: str) -> None:
        super().__init__(condition)
        self.floats = one_of("kind", kind, ("fixed", "floating")) == "floating"
        self.position = _diameter("position", position)
        self.mate_position = self.position if mate_position is None else _diameter("mate_position", mate_position)
        zones = {"position": position, "mate_position": mate_position}
        self.bare_zones = {name: zone for name, zone in zones.items() if isinstance(zone, int | float) and zone}
        self.tags = ["", *(f"_{place}" for place in range(2, count + 1))]
        self.holes = [hole + tag for tag in self.tags for hole in ("hole", "mate_hole")[: 1 + self.floats]]
        share = "distance from its true position, over its zone's radius; has a law by default"
        self.parameters = {
            **{hole: _size("a clearance hole's diameter") for hole in self.holes},
            **{f"fastener{tag}": _size("a fastener's diameter") for tag in self.tags},
            **{f"offset{tag}": vm.Parameter("", description=f"the hole's {share}") for tag in self.tags},
            **{f"mate_offset{tag}": vm.Parameter("", description=f"the mate's {share}") for tag in self.tags},
            **{f"alignment{tag}": vm.Parameter("", description="the cosine between the offsets") for tag in self.tags},
            **self.stated_at(*self.holes),
        }
        self.outputs = {"margin": vm.Output("mm", description="the radial play left; below 0 the parts interfere")}

    def default_inputs(self, given: Mapping[str, vm.RandomInput]) -> Mapping[str, Any]:
        laws = dict(given)
        if "hole" in laws:
            laws.setdefault("mate_hole", laws["hole"])
        for tag in self.tags:
            laws = {size + tag: laws[size] for size in ("hole", "mate_hole", "fastener") if size in laws} | laws
            laws = {f"offset{tag}": InZone(), f"mate_offset{tag}": InZone(), f"alignment{tag}": _ALIGNMENT} | laws
        return {**laws, **self.limits_of(laws, *self.holes)}

    def bind(self, nominal: Mapping[str, float]) -> vm.Model:
        bound, clearance = copy.copy(self), nominal["hole"] - nominal["fastener"]
        bound.warnings = tuple(
            vm.Notice(
                "small-zone",
                f"{name} = {zone:g} is read as mm, which is very little for a clearance of {clearance:.3g} mm. "
                f'Write "{zone:g} in" or "{zone:g} mm".',
            )
            for name, zone in self.bare_zones.items()
            if _INCH_LIKE * zone < clearance
        )
        return bound

    def joint(self, tag: str, values: Mapping[str, Any]) -> tuple[Any, Any]:
        """The radial play of one joint, and the distance between the axes of the hole and its mate."""
        play = (values[f"hole{tag}"] - values[f"fastener{tag}"]) / 2
        mate_zone = self.mate_position
        if self.floats:
            other = (values[f"mate_hole{tag}"] - values[f"fastener{tag}"]) / 2
            least = np.minimum(play, other)  # A hole that is too small gets no help from the other.
            play, mate_zone = np.where(least < 0, least, play + other), self.zone(mate_zone, f"mate_hole{tag}", values)
        zone = self.zone(self.position, f"hole{tag}", values)
        own, mate = values[f"offset{tag}"] * zone / 2, values[f"mate_offset{tag}"] * mate_zone / 2
        return play, np.sqrt((own - mate) ** 2 + 2 * own * mate * (1 - values[f"alignment{tag}"]))

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        joints = (self.joint(tag, values) for tag in self.tags)
        return {"margin": functools.reduce(np.minimum, (play - distance for play, distance in joints))}


class _FreeJoints(_Joints):
    """Joints of a part that is moved to where it fits best."""

    #: The best fit is found to about 1e-6 of the scatter, which the usual step would magnify.
    difference_step = 0.05

    def __init__(self, places: vm.Array, *options: Any) -> None:
        super().__init__(len(places), *options)
        self.places = places
        bearing = vm.Parameter("rad", description="the direction from the mate's axis to the hole's")
        self.parameters = {**self.parameters, **{f"bearing{tag}": bearing for tag in self.tags}}

    def default_inputs(self, given: Mapping[str, vm.RandomInput]) -> Mapping[str, Any]:
        # Each is any direction. Their means differ, or the offsets there would be one shift, which costs no margin.
        starts = {f"bearing{tag}": place * _GOLDEN_ANGLE % math.tau for place, tag in enumerate(self.tags)}
        bearings = {name: vm.Uniform(start, start + math.tau) for name, start in starts.items()}
        return {**super().default_inputs(given), **bearings}

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        columns = []
        for tag in self.tags:
            (play, distance), bearing = self.joint(tag, values), values[f"bearing{tag}"]
            x, y = distance * np.cos(bearing), distance * np.sin(bearing)
            columns += [np.asarray(each, dtype=float) for each in (play, x, y)]
        table = np.array(np.broadcast_arrays(*columns))
        play, x, y = table.reshape(len(self.tags), 3, -1).swapaxes(0, 1)
        return {"margin": best_margin(self.places, play, x, y).reshape(table.shape[1:])}


@vm.model_builder
def inspection(position: float | str, condition: str = "mmc", feature: str = "hole") -> vm.Model:
    """A hole or pin, off by `x` and `y`, inspected against a round zone of diameter `position`.

    With `condition` "mmc" or "lmc", the zone grows by as much as `size` lies inside that limit of its tolerance;
    "rfs" gives no bonus. `feature` is "hole" or "pin". Require `margin` to be 0 or more. The size itself is not judged.
    """
    return _Inspection(position, condition, feature)


@vm.model_builder
def fastener(
    position: float | str, kind: str = "fixed", mate_position: float | str | None = None, condition: str = "mmc"
) -> vm.Model:
    """The radial margin of a `fastener` in a clearance `hole`, when both parts have position tolerances.

    A "fixed" fastener is held by the mate, as in a tapped hole. A "floating" one passes through a second clearance
    hole, which has the law of `hole` unless `mate_hole` is given. `position` and `mate_position` are the zones'
    diameters, the same by default. A clearance hole's zone has the bonus of `condition`: "mmc", "lmc" or "rfs".

    In a zone of diameter Z, x and y are independent and normal with a std of Z/6; the worst case keeps to the disc.
    The parts are located by their datums, and the axes are parallel.
    """
    model = _Joints(1, kind, position, mate_position, condition)
    model.name = "fastener"
    return model


@vm.model_builder
def pattern(
    at: Sequence[Sequence[float | str]],
    position: float | str,
    kind: str = "fixed",
    mate_position: float | str | None = None,
    condition: str = "mmc",
    free: bool = True,
) -> vm.Model:
    """The radial margin of the tightest fastener in a pattern of holes `at` [[x, y], …].

    If the part is `free`, it shifts and turns to where that margin is greatest; if not, its datums hold it. Each hole
    and fastener is drawn independently from the laws of `hole` and `fastener`, unless `hole_2`, `fastener_3`… are
    given. The other options and the assumptions are those of `assembly.fastener`.
    """
    pairs = isinstance(at, list | tuple | np.ndarray) and all(np.shape(each) == (2,) for each in at)
    if not pairs or not 2 <= len(at) <= _MOST_HOLES:
        raise vm.InputError(f"at is {at!r}; give 2 to {_MOST_HOLES} true positions, such as [[30, 20], [-30, 20]]")
    places = np.array([[amount("at", each, "mm") for each in place] for place in at])
    if len(np.unique(places, axis=0)) < len(places):
        raise vm.InputError(f"at is {at!r}, with two holes in one place; give each its own")
    if not isinstance(free, bool):
        raise vm.InputError(f"free is {free!r}; give true or false")
    options = (kind, position, mate_position, condition)
    model = _FreeJoints(places, *options) if free else _Joints(len(places), *options)
    model.name = "pattern"
    return model
