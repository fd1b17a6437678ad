"""`--workers` and `--scheduler`."""

from __future__ import annotations

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from varimech.cli.output import complain
from varimech.engine.workers import Execution
from varimech.errors import AnalysisError, InputError, shown
from varimech.study.study import Study
from varimech.values import whole

CONNECT_SECONDS = 10.0


@contextmanager
def execution_for(study: Study, workers: int | None, scheduler: str | None) -> Iterator[Execution]:
    """The keywords that put a study's work where the flags say."""
    if workers is not None:
        whole("--workers", workers, 1)
    if scheduler is not None:
        if workers is not None:
            raise InputError("both --workers and --scheduler are given; keep one: a cluster uses the workers it has")
        with _cluster(scheduler) as client:
            yield {"executor": client}
    elif workers is not None and workers > 1 and _needs_processes(study):
        with _processes(workers) as pool:
            yield {"executor": pool}
    else:
        yield {"workers": workers}


def _needs_processes(study: Study) -> bool:
    """Threads serve array code and external solvers. A Python loop holds the interpreter's lock, so they do not."""
    from varimech.engine.pickling import pack
    from varimech.models.command import Command

    response = study.response
    if isinstance(study.model, Command) or (response.vectorized and response.thread_safe):
        return False
    try:
        pack(study.problem)
    except InputError as error:
        complain(f"Warning: --workers starts no processes, because {error}.")
        return False
    return True


@contextmanager
def _processes(count: int) -> Iterator[Any]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    context = multiprocessing.get_context("spawn")  # Forking a process that has threads can deadlock.
    lifeline, held = context.Pipe(duplex=False)
    with lifeline, held, ProcessPoolExecutor(count, context, _start_worker, (lifeline,)) as pool:
        try:
            yield pool
        except BaseException:
            held.close()  # Do not wait for work that nobody wants.
            raise


def _start_worker(lifeline: Any) -> None:
    """A worker leaves Ctrl-C to its parent, ends with its parent, and keeps a model's prints out of the results."""

    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    # Given no address, Dask would start a cluster of its own.
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise InputError(f"--scheduler is {shown(address)}; give the address that it printed, as in tcp://HOST:8786")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install it with: pip install 'varimech[cluster]'") from None
    # Dask logs a traceback when it loses its scheduler; the error that follows says it in a line.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with closing(_connect(Client, address)) as client:
            if not client.nthreads():
                complain(f"The cluster has no workers yet; waiting. Start one with: dask worker {address}")
            yield client
    finally:
        log.setLevel(level)


def _connect(kind: Any, address: str) -> Any:
    try:
        return kind(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler is {shown(address)} ({error}); give one such as tcp://HOST:8786") from None
    except Exception as error:
        raise AnalysisError(
            f"no Dask scheduler answers at {address} ({error}); start one with `dask scheduler`, or check the address"
        ) from None
