"""The general linkage and the three of a sewing machine, each as a layout with its inputs and outputs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import attrs

import varimech as vm
from varimech_plugins.sewing_linkage import turn
from varimech_plugins.sewing_linkage.dynamics import Dynamics
from varimech_plugins.sewing_linkage.entries import Entry, is_number
from varimech_plugins.sewing_linkage.layout import COMMON, METRES, Layout
from varimech_plugins.sewing_linkage.linkage import FORCE_UNITS, AtAngle, ForceAtAngle, Linkage, OverTurn, Recipe
from varimech_plugins.sewing_linkage.measures import KINDS, Measure
from varimech_plugins.sewing_linkage.wear import Wear

_OVER_TURN = ("min", "max", "min_error", "max_error", "stroke")
_SPEED = vm.Parameter("rad/s", description="ω, of the driving shaft: constant, and anticlockwise if above 0")
_HOURS = vm.Parameter("h", default=0, min=0, description="the time run so far; for a life, let it drift at a rate of 1")


def planar(builder: vm.ModelBuilder, options: Mapping[str, Any]) -> Linkage:
    given = Entry("", options)
    layout = Layout(options["points"], given.choice("unit", METRES))
    span = given.several("span", 2, "angles of the shaft")
    if not all(map(is_number, span)) or span[0] >= span[1]:
        raise given.refuse("span", "give the first and the last angle of the shaft in degrees, the smaller first")
    parameters = {**layout.parameters, **COMMON}
    measures: dict[str, Measure] = {}
    outputs: dict[str, Recipe] = {}
    for name, form in Entry("outputs", options["outputs"]).given.items():
        entry = Entry(f"outputs.{name}", form)
        entry.allow((*KINDS, "over_turn"))
        kinds = [kind for kind in KINDS if kind in form]
        if len(kinds) != 1:
            raise vm.InputError(f"{entry.where} is {form!r}; give exactly one of the keys {', '.join(KINDS)}")
        measures[name] = Measure(kinds[0], entry.points(kinds[0], KINDS[kinds[0]], layout.groups))
        extras = form.get("over_turn", ())
        if not isinstance(extras, list | tuple) or not all(each in _OVER_TURN for each in extras):
            raise entry.refuse("over_turn", f"give a list of any of {', '.join(_OVER_TURN)}")
        recipes = _recipes(name, "deg" if kinds[0] == "angle" else layout.unit, f"the {kinds[0]} of {form[kinds[0]]}")
        for key in ("value", "error", "worst_error", *dict.fromkeys(extras)):
            output = name if key == "value" else f"{name}_{key}"
            if output in outputs or output in parameters:
                raise vm.InputError(f"{entry.where}: the name {output!r} is taken; give the output another")
            outputs[output] = recipes[key]
    if not outputs and options["masses"] is None and options["loads"] is None:
        raise given.refuse("outputs", 'name something to measure, such as position = { x = "B" }')
    return _linkage(builder, layout, parameters, measures, outputs, options, span)


def needle_bar(builder: vm.ModelBuilder, options: Mapping[str, Any]) -> Linkage:
    layout = Layout(
        {
            "shaft": {"type": "pivot"},
            "crank_pin": _crank("crank", "phase"),
            "wrist_pin": {
                "type": "RRP",
                "from": "crank_pin",
                "length": "rod",
                "guide": "shaft",
                "offset": "offset",
                "branch": "ahead",
                "clearances": ["clearance_crank_pin", "clearance_wrist_pin", "clearance_guide"],
                "joints": ["crank_pin", "wrist_pin", "guide"],
            },
        }
    )
    inputs = {
        "crank": (None, "r, the crank's radius"),
        "rod": (None, "l, the connecting rod's length"),
        "offset": (0, "e, from the shaft to the needle bar's axis"),
        "phase": (0, "the crank's lead on the shaft"),
    }
    recipes = _recipes("position", "mm", "from the shaft to the wrist pin, along the needle bar")
    outputs = {"position": recipes["value"], "error": recipes["error"], "worst_error": recipes["worst_error"]}
    measures = {"position": Measure("x", ("wrist_pin",))}
    return _linkage(builder, layout, _parameters(layout, inputs), measures, outputs, options)


def needle_deflection(builder: vm.ModelBuilder, options: Mapping[str, Any]) -> Linkage:
    upper = Entry("", options).choice("branch", ("upper", "lower")) == "upper"
    joints = ("crank_pin", "rocker_pin", "rocker_pivot")
    layout = Layout(
        {
            "shaft": {"type": "pivot"},
            "rocker_pivot": {"type": "pivot", "x": "ground", "y": "pivot_height"},
            "crank_pin": _crank("crank", "phase"),
            "rocker_pin": _dyad(("crank_pin", "rocker_pivot"), ("coupler", "rocker"), upper, joints),
        }
    )
    inputs = {
        "ground": (None, "from the crank's pivot to the rocker's, along +x"),
        "crank": (None, "the crank's radius"),
        "coupler": (None, "the coupler's length"),
        "rocker": (None, "the rocker's length"),
        "pivot_height": (0, "from the crank's pivot to the rocker's, along +y"),
        "phase": (0, "the crank's lead on the shaft"),
    }
    parameters = _parameters(layout, inputs)
    parameters["ground"] = attrs.evolve(parameters["ground"], above=0)
    recipes = _recipes("rocker", "deg", "the rocker's direction, anticlockwise from +x")
    outputs = {
        "rocker_angle": recipes["value"],
        **{key: recipes[key] for key in ("error", "worst_error", "min_error", "max_error")},
        "swing": recipes["stroke"],
    }
    measures = {"rocker": Measure("angle", ("rocker_pivot", "rocker_pin"))}
    return _linkage(builder, layout, parameters, measures, outputs, options)


def feed_dog(builder: vm.ModelBuilder, options: Mapping[str, Any]) -> Linkage:
    points = {
        "shaft": {"type": "pivot"},
        "feed_eccentric": _crank("feed_eccentric", "phase"),
        "lift_eccentric": _arm(("shaft", "feed_eccentric"), "lift_eccentric", "lift_phase"),
        "bar_front": _dyad(("feed_arm", "lift_arm"), ("bar", "link"), True, ("bar_rear", "bar_front", "link")),
        "tooth": {"type": "point", "on": ["feed_arm", "bar_front"], "along": "tooth_along", "across": "tooth_across"},
    }
    for drive in ("feed", "lift"):
        eccentric, pin, pivot, arm = (f"{drive}_{part}" for part in ("eccentric", "pin", "pivot", "arm"))
        lengths = (f"{drive}_rod", f"{drive}_rocker")
        points[pivot] = {"type": "pivot", "x": f"{pivot}_x", "y": f"{pivot}_y"}
        points[pin] = _dyad((eccentric, pivot), lengths, drive == "lift", (eccentric, pin, pivot))
        points[arm] = _arm((pivot, pin), arm, f"{arm}_angle")
    layout = Layout(points)
    inputs = {
        "feed_eccentric": (1.2, "the feed eccentric's throw"),
        "feed_rod": (40, "from the feed eccentric to the feed rocker"),
        "feed_rocker": (20, "the feed rocker's driven arm"),
        "feed_pivot_x": (-40, "the feed rocker's pivot, from the shaft"),
        "feed_pivot_y": (-20, "the feed rocker's pivot, from the shaft"),
        "feed_arm": (35, "the feed rocker's arm that carries the bar"),
        "feed_arm_angle": (0, "from the driven arm to that arm, anticlockwise"),
        "lift_eccentric": (1.8, "the lift eccentric's throw"),
        "lift_phase": (90, "the lift eccentric's lead on the feed eccentric"),
        "lift_rod": (50, "from the lift eccentric to the lift rocker"),
        "lift_rocker": (20, "the lift rocker's driven arm"),
        "lift_pivot_x": (50, "the lift rocker's pivot, from the shaft"),
        "lift_pivot_y": (-20, "the lift rocker's pivot, from the shaft"),
        "lift_arm": (20, "the lift rocker's arm that carries the link"),
        "lift_arm_angle": (90, "from the driven arm to that arm, anticlockwise"),
        "link": (35, "from the lift arm to the bar's front pin"),
        "bar": (70, "the feed bar, from its rear pin to its front pin"),
        "tooth_along": (40, "the tooth's tip, along the bar from its rear pin"),
        "tooth_across": (8, "the tooth's tip, above the bar"),
        "phase": (0, "the feed eccentric's lead on the shaft"),
    }
    parameters = _parameters(layout, inputs)
    parameters["plate"] = vm.Parameter("mm", default=23, description="the needle plate's top, above the shaft")
    for name in ("lift_eccentric", "feed_arm", "lift_arm"):
        parameters[name] = attrs.evolve(parameters[name], above=0)
    outputs: dict[str, Recipe] = {
        "stitch_length": OverTurn(vm.Output("mm", description="the travel above the plate"), turn.stitch_length),
        "lift": OverTurn(vm.Output("mm", description="the tooth's greatest height above the plate"), turn.lift),
    }
    for axis in "xy":
        recipes = _recipes(axis, "mm", f"the tooth's {axis}, from the shaft")
        outputs[f"tooth_{axis}"] = recipes["value"]
        outputs |= {f"{key}_{axis}": recipes[key] for key in ("error", "worst_error")}
    return _linkage(builder, layout, parameters, {axis: Measure(axis, ("tooth",)) for axis in "xy"}, outputs, options)


def _linkage(
    builder: vm.ModelBuilder,
    layout: Layout,
    parameters: Mapping[str, vm.Parameter],
    measures: Mapping[str, Measure],
    outputs: Mapping[str, Recipe],
    options: Mapping[str, Any],
    span: tuple[float, float] = (0, 360),
) -> Linkage:
    """The model, with the inputs and outputs of its forces and wear if the options ask for them."""
    if all(options[key] is None for key in ("masses", "loads", "gravity", "wear")):
        return Linkage(builder, layout, parameters, measures, outputs, options["steps"], span)
    dynamics = Dynamics(layout, options, span)
    wear = None if options["wear"] is None else Wear(layout, options["wear"])
    running = {"speed": _SPEED, **({"hours": _HOURS} if wear else {})}
    forces = _force_recipes(layout, wear is not None)
    added = {name: each for name, each in layout.parameters.items() if name not in parameters}
    inputs = {**parameters, **added}
    for name, count in Counter([*inputs, *running, *outputs, *forces]).items():
        if count > 1:
            raise vm.InputError(
                f"the name {name!r} is used twice, as forces and wear bring inputs and outputs of their own; "
                "give your input, output or joint another"
            )
    return Linkage(
        builder, layout, inputs | running, measures, {**outputs, **forces}, options["steps"], span, dynamics, wear
    )


def _force_recipes(layout: Layout, wears: bool) -> dict[str, Recipe]:
    force, torque, rate = (partial(vm.Output, unit) for unit in FORCE_UNITS)
    recipes: dict[str, Recipe] = {
        "driving_torque": ForceAtAngle(torque(description="on the shaft, anticlockwise, at this angle"), None),
        "driving_torque_min": OverTurn(torque(description="the least in a turn"), partial(turn.extreme_torque, -1.0)),
        "driving_torque_max": OverTurn(torque(description="the greatest"), partial(turn.extreme_torque, 1.0)),
        "driving_torque_mean": OverTurn(torque(description="the mean"), turn.mean_torque),
    }
    for name, joint in layout.joints.items():
        recipes[f"{name}_force"] = ForceAtAngle(force(description="in the joint, at this angle"), joint)
        recipes[f"{name}_peak_force"] = OverTurn(
            force(description="the greatest in a turn"), partial(turn.peak_force, joint)
        )
        if wears:
            recipes[f"{name}_wear_rate"] = OverTurn(
                rate(description="how fast the clearance grows"),
                partial(turn.wear_rate, joint, METRES[layout.unit] / METRES["um"]),
            )
    return recipes


def _recipes(name: str, unit: str, what: str) -> dict[str, Recipe]:
    def output(description: str) -> vm.Output:
        return vm.Output(unit, description=description)

    recipes: dict[str, Recipe] = {
        "value": AtAngle(output(what), name),
        "error": AtAngle(output("the actual less the nominal, at this angle"), name, error=True),
        "worst_error": OverTurn(
            output("the largest error in a turn, loaded either way"), partial(turn.worst_error, name)
        ),
        "stroke": OverTurn(output("from end to end, less the backlash"), partial(turn.stroke, name)),
    }
    for key, sign, word in (("min", -1.0, "least"), ("max", 1.0, "greatest")):
        recipes[key] = OverTurn(output(f"the {word} value in a turn"), partial(turn.extreme, name, sign))
        recipes[f"{key}_error"] = OverTurn(
            output(f"the error of the {word} value in a turn"), partial(turn.extreme_error, name, sign)
        )
    return recipes


def _parameters(layout: Layout, inputs: Mapping[str, tuple[float | None, str]]) -> dict[str, vm.Parameter]:
    """The layout's inputs with these defaults and descriptions, then the common ones, then the clearances."""
    found = layout.parameters
    named = {name: attrs.evolve(found[name], default=each, description=words) for name, (each, words) in inputs.items()}
    clearances = {name: attrs.evolve(found[name], description="diametral") for name in found if name not in inputs}
    return {**named, **COMMON, **clearances}


def _crank(radius: str, phase: str) -> dict[str, Any]:
    return {
        "type": "crank",
        "centre": "shaft",
        "radius": radius,
        "phase": phase,
        "clearance": "clearance_shaft",
        "joint": "shaft",
    }


def _arm(on: tuple[str, str], length: str, angle: str) -> dict[str, Any]:
    return {"type": "point", "on": on, "along": length, "angle": angle}


def _dyad(ends: tuple[str, str], lengths: tuple[str, str], left: bool, joints: tuple[str, ...]) -> dict[str, Any]:
    return {
        "type": "RRR",
        "from": ends,
        "lengths": lengths,
        "branch": "left" if left else "right",
        "clearances": [f"clearance_{joint}" for joint in joints],
        "joints": joints,
    }
