"""Linear algebra on one thread, so that its rounding does not depend on the number of cores.

A search that is resumed must ask for the same points bit for bit, or the solver's cache is of no use. Matrices of a
few hundred rows are also quicker on one thread.
"""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

#: Importing threadpoolctl sets this for OpenMP's sake. BLAS does not need it, and every solver run would inherit it.
_SET_ON_IMPORT = "KMP_DUPLICATE_LIB_OK"

_lock = threading.Lock()
_limit = ExitStack()
_users: list[None] = []


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS to one thread. The caller's setting returns when the last such block, on any thread, ends."""
    with _lock:
        if not _users:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users.append(None)
    try:
        yield
    finally:
        with _lock:
            _users.pop()
            if not _users:
                _limit.close()


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded to be found)

    was_set = _SET_ON_IMPORT in os.environ
    from threadpoolctl import ThreadpoolController

    if not was_set:
        os.environ.pop(_SET_ON_IMPORT, None)
    return ThreadpoolController()
