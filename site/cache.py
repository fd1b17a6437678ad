"""Work that runs varimech, done on every core and kept until anything that it reads has changed."""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
import multiprocessing
import os
import shutil
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import NamedTuple

from pages import BUILD, ROOT, Files, files_in

CACHE = BUILD / "cache"
LIBRARIES = ("numpy", "scipy", "matplotlib", "scikit-fem")


class Job(NamedTuple):
    #: Makes the files. It is sent to another process, so it is a module's function or a partial of one.
    make: Callable[[], Files]
    #: The files and folders that decide the outcome, besides the framework.
    reads: Iterable[Path]


@functools.cache
def _digest(path: Path) -> str:
    inside = sorted(each for each in path.rglob("*") if each.is_file() and "__pycache__" not in each.parts)
    return hashlib.sha256("".join(map(_digest, inside)).encode() if path.is_dir() else path.read_bytes()).hexdigest()


def _folder(name: str, job: Job) -> Path:
    parts = [_digest(each) for each in (ROOT / "framework", ROOT / "registry", *job.reads)]
    parts += [importlib.metadata.version(each) for each in LIBRARIES]
    return CACHE / name / hashlib.sha256("".join(parts).encode()).hexdigest()[:16]


def _perform(job: Job, folder: Path) -> float:
    started = time.process_time()
    shutil.rmtree(folder.parent, ignore_errors=True)
    draft = folder.with_name("draft")  # So that an interrupted build leaves nothing that looks finished.
    draft.mkdir(parents=True)
    for name, content in job.make().items():
        (draft / name).write_bytes(content.encode() if isinstance(content, str) else content)
    draft.rename(folder)
    return time.process_time() - started


def performed(jobs: Mapping[str, Job], *, apart: bool = False) -> dict[str, Files]:
    """The files of each job. With `apart`, no two jobs share a process."""
    folders = {name: _folder(name, job) for name, job in jobs.items()}
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The processes fill the cores already.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(mp_context=context, max_tasks_per_child=1 if apart else None) as pool:
        running = {pool.submit(_perform, jobs[name], at): name for name, at in folders.items() if not at.exists()}
        for future in as_completed(running):
            if error := future.exception():
                pool.shutdown(cancel_futures=True)
                error.add_note(f"while making {running[future]}")
                raise error
            print(f"{future.result():5.1f} CPU-s  {running[future]}", flush=True)
    return {name: files_in(folder) for name, folder in folders.items()}
