"""The source's single formulas that can err on the unsafe side, each with the stricter rule to hold it against."""

from __future__ import annotations

import varimech as vm
from varimech_plugins.connecting_rod import alignment, caveats, checks, loads
from varimech_plugins.connecting_rod.chain import Chain, Known, Stage, stage_of
from varimech_plugins.connecting_rod.contact import TILTS
from varimech_plugins.connecting_rod.section import Rectangle


def _watched(model: vm.Model, amendment: Stage, notice: vm.Notice) -> Chain:
    own = stage_of(model)
    stricter = Chain(model.name, model.description, [own, amendment])
    warn = caveats.unchecked_limit if notice is caveats.UNCHECKED_LIMIT else None
    return Chain(model.name, model.description, [own], [(stricter, notice)], warn)


def _round_joint(known: Known) -> Known:
    section, rest = Rectangle(known["width"], known["thickness"]), list(loads.joint_load.parameters)[2:]
    values = {name: known[name] for name in rest}
    return loads.reactions(TILTS["resultant"], section, twisting_length=known["length"], **values)


binding = _watched(alignment.binding, alignment.overrun("resultant"), caveats.PLANE_BY_PLANE)
joint_load = _watched(loads.joint_load, Stage(_round_joint), caveats.PLANE_BY_PLANE)
joint_pressure = _watched(checks.joint_pressure, Stage(caveats.both_limits), caveats.UNCHECKED_LIMIT)
strength = _watched(checks.strength, Stage(caveats.johnson), caveats.SHORT_COLUMN)
