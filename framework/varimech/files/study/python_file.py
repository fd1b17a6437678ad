"""A model in a Python file beside the study."""

from __future__ import annotations

import sys
import threading
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from varimech.errors import InputError, unknown

_LOADING = threading.RLock()


def load_object(reference: str, folder: Path) -> Any:
    """Run the file in `"file.py:name"` and return that name from it."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name:
        raise InputError(f'{reference!r} names no function; write "file.py:function"')
    path = (folder / file).absolute()
    try:
        source = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path} ({error}); the path is relative to the study file") from None
    module = types.ModuleType(f"varimech_study_{path.stem}")
    module.__file__ = str(path)
    with _LOADING, _importable(module, path.parent):
        try:
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
            where = f" at line {lines[-1]}" if lines else ""
            raise InputError(f"{file} raised {type(error).__name__}{where}: {error}; mend the file") from error
    if name not in vars(module):
        raise unknown(f"name in {file}", name, [key for key, value in vars(module).items() if callable(value)])
    return vars(module)[name]


@contextmanager
def _importable(module: types.ModuleType, folder: Path) -> Iterator[None]:
    """While the file runs, it can import its neighbours and dataclasses can find it.

    No trace stays. So another study's `helpers.py` is not mistaken for this one's, and the functions are pickled
    by value and reach workers that do not have the files.
    """
    before = set(sys.modules)
    sys.path_importer_cache.pop(str(folder), None)
    sys.path.insert(0, str(folder))
    sys.modules[module.__name__] = module
    try:
        yield
    finally:
        new = {name: each for name, each in sys.modules.copy().items() if name not in before}
        for top in [name for name in new if "." not in name and _lies_in(new[name], folder / name)]:
            family = [name for name in new if name.partition(".")[0] == top]
            # Compiled code cannot be loaded twice, nor pickled by value.
            if all((getattr(new[name], "__file__", None) or ".py").endswith(".py") for name in family):
                for name in family:
                    del sys.modules[name]
        sys.modules.pop(module.__name__, None)
        with suppress(ValueError):
            sys.path.remove(str(folder))


def _lies_in(module: object, stem: Path) -> bool:
    own = getattr(module, "__dict__", {})
    return own.get("__file__") == f"{stem}.py" or str(stem) in own.get("__path__", ())
