"""The finite pad and the thrust ring as models: from a film or from a load, with or without the oil's heating."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from collections.abc import Mapping

import numpy as np

import varimech as vm
from varimech_plugins.step_bearing import reynolds
from varimech_plugins.step_bearing.newton import newton
from varimech_plugins.step_bearing.quantities import HEAT, PAD, RING, turbulence

Values = Mapping[str, vm.Array]

#: Samples solved at once, so that the arrays of all their waves stay in the processor's cache.
_CHUNK = 512
#: The step in ln h₀ that gives the slope of the temperature. It sets how fast the film is found, not how well.
_NUDGE = 1e-7


class _Bearing(vm.Model):
    def __init__(
        self,
        description: str,
        given: str,
        heating: bool,
        inputs: Mapping[str, vm.Parameter],
        losses: Mapping[str, vm.Output],
    ) -> None:
        if given not in ("film", "load"):
            raise vm.InputError(f"given is {given!r}; choose from: film, load")
        if not isinstance(heating, bool):
            raise vm.InputError(f"heating is {heating!r}; give true or false")
        self.description, self.given, self.heating = description, given, heating
        parameters = dict(inputs)
        outputs = {"load": vm.Output("N", description="what the film carries")}
        if given == "load":
            del parameters["film"]
            parameters = {"load": vm.Parameter("N", above=0, description="W, what the film must carry"), **parameters}
            outputs = {"film": vm.Output("um", description="h₀, over the land")}
            self.undefined_hint = "No film carries the load there: lower the load or the step, or thicken the oil."
        outputs |= {
            "peak_pressure": vm.Output("MPa", description="on the step"),
            **losses,
            "inflow": vm.Output("mm^3/s", description="over the leading edge"),
            "side_flow": vm.Output("mm^3/s", description="out of both sides"),
            "stiffness": vm.Output("N/um", description="the load gained as the film closes"),
        }
        if heating:
            parameters |= HEAT
            outputs["temperature_rise"] = vm.Output("delta_degC", description="from the leading to the trailing edge")
            outputs["film_viscosity"] = vm.Output("Pa*s", description="at half that rise")
        self.parameters, self.outputs = parameters, outputs

    @abstractmethod
    def _pads(self, values: Values) -> tuple[reynolds.Pad, vm.Array, vm.Array | float]:
        """One pad, the runner's speed in SI units, and the number of pads."""

    @abstractmethod
    def _losses(self, drag: vm.Array, speed: vm.Array) -> dict[str, vm.Array]: ...

    @abstractmethod
    def _fastest(self, nominal: Mapping[str, float]) -> float:
        """The greatest sliding speed, in m/s."""

    def bind(self, nominal: Mapping[str, float]) -> vm.Model:
        bound = copy.copy(self)
        bound.warnings = ()
        if not any(map(np.ndim, nominal.values())):
            state = dict(nominal)
            if self.given == "load" or self.heating:
                state |= self.evaluate({name: np.asarray(value, dtype=float) for name, value in nominal.items()})  # type: ignore[arg-type]
            viscosity = state.get("film_viscosity", state["viscosity"])
            bound.warnings = turbulence(self._fastest(nominal), state["film"] + state["step"], viscosity)
        return bound

    def evaluate(self, values: Values) -> Values:
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        rows = {
            name: np.ravel(np.broadcast_to(value, shape)) if np.ndim(value) else np.ravel(value * 1.0)
            for name, value in values.items()
        }
        size, parts = math.prod(shape), []
        with np.errstate(all="ignore"):
            for start in range(0, max(size, 1), _CHUNK):
                part = {name: row if len(row) == 1 else row[start : start + _CHUNK] for name, row in rows.items()}
                found, count = self._solve(part), min(_CHUNK, size - start)
                parts.append({name: np.broadcast_to(each, (count,)) for name, each in found.items()})
        return {name: np.concatenate([part[name] for part in parts]).reshape(shape)[()] for name in self.outputs}

    def _solve(self, values: Values) -> dict[str, vm.Array]:
        pad, speed, count = self._pads(values)
        viscosity = values["viscosity"]
        if self.given == "film":
            film = values["film"] * 1e-6
        else:
            film = self._film(pad, values["load"] / (count * viscosity * speed), speed, values)
        heights = pad.heights(film)
        (load, stiffness), running = pad.load(film, heights), pad.running(film, heights)
        found = {"film": film * 1e6}
        if self.heating:
            cold_rise = _rise(running, speed, values)
            thinning = np.exp(-_lambert(values["viscosity_slope"] * cold_rise / 2))
            viscosity = viscosity * thinning
            found |= {"temperature_rise": cold_rise * thinning, "film_viscosity": viscosity}
        force, flow = count * viscosity * speed, count * speed * 1e9
        return {
            **found,
            "load": force * load,
            "peak_pressure": viscosity * speed * pad.peak_pressure(heights) * 1e-6,
            **self._losses(force * running.drag, speed),
            "inflow": flow * running.inflow,
            "side_flow": flow * running.side_flow,
            "stiffness": force * stiffness * 1e-6,
        }

    def _film(self, pad: reynolds.Pad, wanted: vm.Array, speed: vm.Array, values: Values) -> vm.Array:
        """The film that carries `wanted`, a load for unit speed and viscosity, by Newton's method in ln h₀.

        Hot oil has a second, thinner film that carries the load but is unstable. So the search comes from above.
        """

        def heat(film: vm.Array, heights: vm.Array, load: vm.Array) -> vm.Array:
            """ln of the supply's viscosity over the film's, if the film's were just enough for the load."""
            return values["viscosity_slope"] / 2 * _rise(pad.running(film, heights), speed, values) * wanted / load

        def step(logarithm: vm.Array) -> vm.Array:
            film = np.exp(logarithm)
            heights = pad.heights(film)
            load, stiffness = pad.load(film, heights)
            excess, slope = np.log(wanted / load), film * stiffness / load
            if self.heating:
                here, thicker = heat(film, heights, load), film * (1 + _NUDGE)
                there = heat(thicker, pad.heights(thicker), load - stiffness * film * _NUDGE)
                excess, slope = excess + here, slope + (there - here) / _NUDGE
            return np.where(slope > 0, -excess / slope, np.nan)

        return np.exp(newton(step, np.log(pad.thickest_film(wanted))))


def _rise(running: reynolds.Running, speed: vm.Array, values: Values) -> vm.Array:
    """The temperature rise if the oil kept its viscosity. What leaves by the sides has had half of it."""
    cooling = 1e6 * values["heat_capacity"] * (running.inflow - running.side_flow / 2)
    return values["heat_share"] * values["viscosity"] * speed * running.drag / cooling


def _lambert(product: vm.Array) -> vm.Array:
    """The y for which y eʸ is `product`."""

    def step(root: vm.Array) -> vm.Array:
        other = product * np.exp(-root)
        return (other - root) / (1 + other)

    return newton(step, np.log1p(product))


class FinitePad(_Bearing):
    name = "finite_pad"
    conditions = ("land < length",)

    def __init__(self, description: str = "", given: str = "film", heating: bool = False) -> None:
        super().__init__(description, given, heating, PAD, {"friction": vm.Output("N", description="on the runner")})

    def _pads(self, values: Values) -> tuple[reynolds.Pad, vm.Array, float]:
        sizes = (values[name] * 1e-3 for name in ("land", "length", "width"))
        return reynolds.Rectangle(values["step"] * 1e-6, *sizes), values["speed"], 1.0

    def _losses(self, drag: vm.Array, speed: vm.Array) -> dict[str, vm.Array]:
        return {"friction": drag}

    def _fastest(self, nominal: Mapping[str, float]) -> float:
        return nominal["speed"]


class ThrustRing(_Bearing):
    name = "thrust_ring"
    conditions = ("inner_radius < outer_radius", "land_angle < pad_angle", "pads * pad_angle <= 360")

    def __init__(self, description: str, given: str, heating: bool) -> None:
        losses = {
            "torque": vm.Output("N*m", description="of friction, on the runner"),
            "power": vm.Output("W", description="lost to friction"),
        }
        super().__init__(description, given, heating, RING, losses)

    def _pads(self, values: Values) -> tuple[reynolds.Pad, vm.Array, vm.Array]:
        angles = np.radians(values["land_angle"]), np.radians(values["pad_angle"])
        radii = values["inner_radius"] * 1e-3, values["outer_radius"] * 1e-3
        return reynolds.Sector(values["step"] * 1e-6, *angles, *radii), values["speed"] * (np.pi / 30), values["pads"]

    def _losses(self, drag: vm.Array, speed: vm.Array) -> dict[str, vm.Array]:
        return {"torque": drag, "power": drag * speed}

    def _fastest(self, nominal: Mapping[str, float]) -> float:
        return nominal["speed"] * math.pi / 30 * nominal["outer_radius"] * 1e-3
