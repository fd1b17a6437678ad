"""Results as files."""

from __future__ import annotations

import json
from os import PathLike
from pathlib import Path

from varimech.engine.result import Result
from varimech.errors import InputError, located, shown
from varimech.files.text import read_text
from varimech.writing import write_whole

_LARGEST = 500_000_000


def save_result(result: Result, path: str | PathLike[str]) -> None:
    """Write a result as the JSON that `varimech run --json` prints. A crash leaves the old file or the new one.

    >>> import json, pathlib
    >>> vm.save_result(vm.Study(lambda x: 2 * x, {"x": "10 ± 1"}).run("taylor"), "result.json")
    >>> json.loads(pathlib.Path("result.json").read_text("utf-8"))["outputs"]["y"]["mean"]
    20.0
    """
    if not isinstance(result, Result):
        raise InputError(
            f"result is {shown(result)}; give what Study.run returns. Any other answer is saved with its to_json()"
        )
    write_whole(_path(path), result.to_json() + "\n")


def load_result(path: str | PathLike[str]) -> Result:
    """Read what `save_result` or `varimech run --json` wrote, in this release or an earlier one. It runs no code.

    >>> result = vm.Study(lambda x: 2 * x, {"x": "10 ± 1"}).run("taylor")
    >>> vm.save_result(result, "result.json")
    >>> vm.load_result("result.json") == result
    True
    """
    text = read_text(_path(path), limit=_LARGEST)
    with located(str(path)):
        try:
            data = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not JSON ({error}); give a file that save_result wrote") from None
        return Result.from_dict(data)


def _path(path: object) -> Path:
    if not isinstance(path, str | PathLike):
        raise InputError(f"path is {shown(path)}; give the name of a file")
    return Path(path)
