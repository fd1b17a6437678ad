"""The models for a real part. Their code is imported when one is built, as every command loads this module."""

from __future__ import annotations

import math

import varimech as vm


@vm.model_builder
def finite_pad(*, given: str = "film", heating: bool = False) -> vm.Model:
    """One rectangular step pad, with the oil that leaks from its sides.

    `given` is "film", for the load that a film carries, or "load", for the film under a load. With `heating`,
    `viscosity` is that of the entering oil, and a heat balance gives the thinner oil of the film.

    The pressure is zero on all four edges. The oil is incompressible and of one viscosity, the flow is laminar, and the
    surfaces are rigid and parallel. Source: Reynolds's equation, by a Fourier series across the width.

    >>> pad = finite_pad(given="load")
    >>> print(round(pad(load=1000, step=4, land=8, length=15, width=30, viscosity=0.02, speed=5)["film"], 3))
    8.645
    """
    from varimech_plugins.step_bearing.finite import FinitePad

    return FinitePad(finite_pad.description, given, heating)


@vm.model_builder
def thrust_ring(*, given: str = "film", heating: bool = False) -> vm.Model:
    """A thrust bearing: a ring of equal step pads, each a sector, with side leakage.

    Load, torque, power, flows and stiffness are those of all pads together. `given` is "film", for the load that a film
    carries, or "load", for the film under a load. With `heating`, `viscosity` is that of the entering oil, and a heat
    balance gives the thinner oil of the film.

    The pressure is zero on all four edges of a pad, and all pads have one film. The oil is incompressible, without
    inertia and of one viscosity, the flow is laminar, and the surfaces are rigid and parallel. Source: Reynolds's
    equation, by a Fourier series in ln r.

    >>> shape = dict(inner_radius=30, outer_radius=55, pad_angle=36, land_angle=14, pads=8)
    >>> print(round(thrust_ring()(film=20, step=15, viscosity=0.02, speed=3000, **shape)["load"]))
    6299
    """
    from varimech_plugins.step_bearing.finite import ThrustRing

    return ThrustRing(thrust_ring.description, given, heating)


def optimum(film: float, length: float = 15, width: float = math.inf) -> dict[str, float]:
    """The `step` (in the film's unit) and the `land` (in the length's) that carry the most load.

    `width` is in the length's unit. Without it the pad is infinitely wide, and has Rayleigh's best shape:
    m = 1 + √3/2 and n = m^1.5.

    >>> {name: round(value, 2) for name, value in optimum(film=8, length=15, width=15).items()}
    {'step': 5.5, 'land': 6.63}
    """
    if not (film > 0 and length > 0):
        raise vm.InputError(f"film is {film} and length {length}; give numbers above 0")
    if not width > 0:
        raise vm.InputError(f"width is {width}; give a number above 0, or leave it out for an infinitely wide pad")
    ratio = 1 + math.sqrt(3) / 2
    step, land = ratio - 1, 1 / (1 + ratio**1.5)
    if math.isfinite(width):
        from varimech_plugins.step_bearing.reynolds import best_shape

        step, land = best_shape(width / length, step, land)
    return {"step": film * step, "land": length * land}
