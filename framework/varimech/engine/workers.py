"""Where work runs: this thread, a pool of threads, or the caller's executor."""

from __future__ import annotations

import functools
import os
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, Protocol, TypedDict, TypeVar

import attrs

from varimech.engine.pickling import pack, run_packed
from varimech.errors import AnalysisError, CancelledError, InputError, VarimechError, shown
from varimech.models.base import Model
from varimech.models.interruption import interruptible
from varimech.values import whole
from varimech.version import __version__

T = TypeVar("T")

# By process, because a forked worker would inherit a lock that another thread holds.
_TURNS: dict[int, threading.RLock] = {}


@attrs.frozen
class Progress:
    """How far the work has come. `total` is `None` while it is not known."""

    stage: str
    done: int
    total: int | None = None


class Cancel(Protocol):
    """Anything like a `threading.Event`."""

    def is_set(self) -> bool: ...


class Execution(TypedDict, total=False):
    """The keywords that every analysis takes. None of them changes a result."""

    executor: Any
    workers: int | None
    progress: Callable[[Progress], object] | None
    cancel: Cancel | None


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Runs tasks and hands back their results in order, with only a few in flight."""

    def __init__(self, model: Model, executor: Any = None, workers: int | None = None) -> None:
        if workers is not None:
            workers = whole("workers", workers, 1)
        if hasattr(executor, "get_executor"):  # a Dask client
            with _reported():
                # A cluster that is still growing has fewer threads now than it will have.
                workers = workers or max(sum(executor.nthreads().values()), cores())
                executor = executor.get_executor(pure=False)
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise InputError(f"executor is {shown(executor)}; give a concurrent.futures.Executor or a Dask client")
        #: Whether tasks leave this process, and so are pickled.
        self.remote = executor is not None and not isinstance(executor, ThreadPoolExecutor)
        #: Whether the caller or the model has said where the work is to run.
        self.requested = bool(executor is not None or workers or model.workers)
        self._thread_safe = model.thread_safe
        if not model.thread_safe and not self.remote:
            executor, workers = None, 1
        self._executor: Executor | None = executor
        self._own: Executor | None = None
        self._shared: tuple[object, object, bytes] | None = None
        self.count: int = workers or getattr(executor, "_max_workers", None) or model.workers or cores()

    @property
    def parallel(self) -> bool:
        return self._executor is not None or self.count > 1

    def map(
        self,
        function: Callable[..., T],
        tasks: Iterable[tuple[Any, ...]],
        check: Callable[[], None],
        *,
        here: bool = False,
    ) -> Iterator[T]:
        """`function(*task)` for each task, in this thread if `here`. `check` may raise to end the work."""
        if here or not self.parallel:
            for task in tasks:
                check()
                yield interruptible(check, _call, self._thread_safe, function, *task)
            return
        if self._executor is None:
            self._executor = self._own = ThreadPoolExecutor(self.count, thread_name_prefix="varimech")
        pending: deque[Future[Any]] = deque()
        abandoned = threading.Event()

        def still_wanted() -> None:
            check()
            if abandoned.is_set():
                raise CancelledError("cancelled")

        try:
            for task in tasks:
                check()
                pending.append(self._submit(self._executor, function, task, still_wanted))
                if len(pending) >= 4 * self.count:
                    yield self._result(pending[0], check)
                    pending.popleft()
            while pending:
                yield self._result(pending[0], check)
                pending.popleft()
        finally:
            abandoned.set()
            for future in pending:
                future.cancel()

    def close(self) -> None:
        if self._own is not None:
            self._own.shutdown(cancel_futures=True)

    def _submit(
        self, executor: Executor, function: Callable[..., Any], task: tuple[Any, ...], check: Callable[[], None]
    ) -> Future[Any]:
        with _reported():
            if not self.remote:
                return executor.submit(interruptible, check, function, *task)
            # The first argument is the problem: large, and the same for every task.
            if self._shared is None or self._shared[0] is not function or self._shared[1] is not task[0]:
                self._shared = function, task[0], pack(functools.partial(_call, self._thread_safe, function, task[0]))
            return executor.submit(run_packed, __version__, self._shared[2], pack(task[1:]))

    def _result(self, future: Future[Any], check: Callable[[], None]) -> Any:
        while not wait([future], timeout=0.1).done and not future.cancelled():
            check()
        if future.cancelled():
            raise AnalysisError("the executor dropped a task, as when its scheduler stops; see that it runs, and retry")
        with _reported():
            return pickle.loads(future.result()) if self.remote else future.result()


def _call(thread_safe: bool, function: Callable[..., T], *arguments: Any) -> T:
    """Models that are not thread-safe take turns: a Dask worker has several threads, and so may the caller."""
    if thread_safe:
        return function(*arguments)
    with _TURNS.setdefault(os.getpid(), threading.RLock()):
        return function(*arguments)


@contextmanager
def _reported() -> Iterator[None]:
    try:
        yield
    except VarimechError:
        raise
    except Exception as error:
        raise AnalysisError(f"the workers failed ({type(error).__name__}: {error})") from error
