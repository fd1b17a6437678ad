"""The outcomes of `varimech check` for people."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from varimech.report.description import Cell, Description, Table

_CELLS = {"passed": Cell("passed", "good"), "skipped": Cell("skipped", "open"), "failed": Cell("FAILED", "bad")}


def describe(name: str, rows: Sequence[Mapping[str, str]]) -> Description:
    cells = [
        [
            "" if place and rows[place - 1]["subject"] == row["subject"] else row["subject"],
            row["check"],
            _CELLS[row["status"]],
            row["message"] if row["status"] == "skipped" else "",
        ]
        for place, row in enumerate(rows)
    ]
    failures = [f"{row['subject']} fails {row['check']}: {row['message']}" for row in rows if row["status"] == "failed"]
    counts = Counter(row["status"] for row in rows)
    summary = ", ".join(f"{counts[status]} {status}" for status in _CELLS if counts[status])
    grid = Table(["subject", "check", "outcome", "why"], cells, left=4)
    return Description(task="check", title=name, parts=[grid, "\n".join(failures)], advice=f"{summary}.")
