"""`list` and `describe` for people."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

from varimech.models.base import Parameter
from varimech.report.description import Description, Table


def contents(listing: Mapping[str, Any]) -> Description:
    def summaries(heading: str, key: str) -> Table:
        return Table([heading, ""], [[each["name"], each["summary"]] for each in listing[key]], left=2)

    suited = Counter(name for each in listing["examples"] for name in each["commands"])
    common = [name for name, count in suited.items() if count == len(listing["examples"])]
    examples = [
        [each["name"], each["title"], ", ".join(name for name in each["commands"] if name not in common) or "run"]
        for each in listing["examples"]
    ]
    parts: list[Table | str] = [
        summaries("model", "models"),
        summaries("strategy", "strategies"),
        summaries("task", "tasks"),
        Table(["example", "", "made for"], examples, left=3),
        "Distributions: " + ", ".join(each["name"] for each in listing["distributions"]),
    ]
    return Description(task="list", parts=parts)


def entry(described: Mapping[str, Any]) -> Description:
    inputs = [
        [
            name,
            each["unit"] or "",
            "" if each["default"] is None else f"{each['default']:g}",
            ", ".join(f"{sign} {bound:g}" for sign, bound in Parameter(**each).bounds),
            each["description"],
        ]
        for name, each in described.get("inputs", {}).items()
    ]
    outputs = [[name, each["unit"] or "", each["description"]] for name, each in described.get("outputs", {}).items()]
    conditions, examples = described.get("conditions"), described.get("examples")
    parts = [
        described["description"],
        _defaults("setting", described.get("settings", {})),
        _defaults("option", described.get("options", {})),
        "The inputs and outputs can depend on the options." if described.get("options") else None,
        Table(["input", "unit", "default", "valid", ""], inputs, left=5),
        f"Valid where {' and '.join(conditions)}." if conditions else None,
        Table(["output", "unit", ""], outputs, left=3),
        f"Examples: {', '.join(examples)}" if examples else None,
    ]
    return Description(task="describe", title=described["name"], parts=parts)


def _defaults(heading: str, entries: Mapping[str, Any]) -> Table:
    rows = [
        [name, "required" if each["required"] else "" if each["default"] is None else json.dumps(each["default"])]
        for name, each in entries.items()
    ]
    return Table([heading, "default"], rows, left=2)
