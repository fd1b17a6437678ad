"""Tasks as bytes, so that any executor can carry them and no executor's own pickler has a say."""

from __future__ import annotations

import functools
import pickle
from collections.abc import Callable
from typing import Any

from varimech.errors import AnalysisError, InputError
from varimech.models.portable import dumps
from varimech.version import __version__


def pack(value: Any) -> bytes:
    try:
        return dumps(value)
    except Exception as error:
        raise InputError(
            f"the study cannot be sent to another process ({type(error).__name__}: {error}); let the model open its "
            "files, locks and connections inside its function, or run on threads"
        ) from error


def run_packed(version: str, shared: bytes, own: bytes) -> bytes:
    """On a worker: run one task. `shared` is the function and its first argument, the same for many tasks."""
    if version != __version__:
        raise AnalysisError(f"a worker has varimech {__version__} and the caller {version}; install the same on both")
    try:
        function, arguments = _shared(shared), pickle.loads(own)
    except (ImportError, AttributeError) as error:
        raise AnalysisError(
            f"a worker cannot load the study ({type(error).__name__}: {error}); install the same plugins and "
            "packages on every worker"
        ) from error
    return dumps(function(*arguments))


@functools.lru_cache(maxsize=4)
def _shared(data: bytes) -> Callable[..., Any]:
    """Kept between tasks, so that a model sets itself up once in each worker."""
    function: Callable[..., Any] = pickle.loads(data)
    return function
