"""The `[command]` table of a study file."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from varimech.errors import InputError
from varimech.models.base import Model
from varimech.models.command import Command
from varimech.values import table

_NEEDED = {
    "run": 'run = ["solver", "-i", "deck.inp"]',
    "outputs": 'outputs.sag = { file = "out.txt", after = "SAG" }',
}


def read_command(given: Mapping[str, Any], folder: Path) -> Model:
    """The keys are the arguments of `Command`; paths start at the study file's folder."""
    table("[command]", given, [key for key in inspect.signature(Command).parameters if key != "folder"])
    for key, example in _NEEDED.items():
        if key not in given:
            raise InputError(f"{key} is missing; add it, as in {example}")
    return Command(**given, folder=folder)
