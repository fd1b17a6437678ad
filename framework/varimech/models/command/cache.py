"""Finished runs, in a SQLite file that threads and processes share."""

from __future__ import annotations

import json
import os
import sqlite3
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import attrs

from varimech.errors import AnalysisError, InputError
from varimech.models.interruption import stop_if_interrupted

FORMAT = 1
_APPLICATION = int.from_bytes(b"vmch")
_TABLE = """CREATE TABLE runs (
    key TEXT PRIMARY KEY,
    inputs TEXT NOT NULL,   -- JSON, by name
    status INTEGER,         -- the exit status; NULL if the time ran out
    timeout REAL,
    seconds REAL NOT NULL,
    outputs TEXT NOT NULL   -- JSON, by the way each was read; null if it could not be
)"""
# Among the outputs, where a release that does not know of it never looks: the digests of the files used in place.
_IN_PLACE = "files in place"


@attrs.frozen(kw_only=True)
class Run:
    inputs: Mapping[str, float]
    status: int | None
    timeout: float | None
    seconds: float
    outputs: Mapping[str, float | None]
    #: By argument, the digest of each file that the run used where it lies; `None` if that was not recorded.
    in_place: Mapping[str, str] | None = None


@attrs.frozen
class Cache:
    """The folder that holds the database, the list of failures, and a folder for each run."""

    root: Path

    @property
    def failures(self) -> Path:
        return self.root / "failures.log"

    def folder(self, key: str) -> Path:
        return self.root / key[:16]

    def get(self, key: str) -> Run | None:
        with self._open() as database:
            query = "SELECT inputs, status, timeout, seconds, outputs FROM runs WHERE key = ?"
            row = database.execute(query, (key,)).fetchone()
        if row is None:
            return None
        outputs = json.loads(row[4])
        in_place = outputs.pop(_IN_PLACE, None)
        return Run(
            inputs=json.loads(row[0]), status=row[1], timeout=row[2], seconds=row[3], outputs=outputs, in_place=in_place
        )

    def put(self, key: str, run: Run) -> None:
        outputs = run.outputs if run.in_place is None else {**run.outputs, _IN_PLACE: run.in_place}
        row = (key, json.dumps(run.inputs), run.status, run.timeout, run.seconds, json.dumps(outputs))
        with self._open() as database:
            database.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?)", row)

    def drop(self, key: str) -> None:
        with self._open() as database:
            database.execute("DELETE FROM runs WHERE key = ?", (key,))

    def note_failure(self, key: str, inputs: Mapping[str, float], reason: str) -> None:
        point = ", ".join(f"{name} = {value!r}" for name, value in inputs.items())
        with open(self.failures, "a", encoding="utf-8", errors="replace") as log:
            log.write(f"{self.folder(key).name}: {reason} ({point})\n")

    @contextmanager
    def claim(self, key: str) -> Iterator[None]:
        """Wait until nobody else is making this run. The system drops the lock of a process that dies."""
        path = self.root / f"{self.folder(key).name}.lock"
        while True:
            with open(path, "ab") as file:
                if _lock(file.fileno()) and _is_at(file.fileno(), path):
                    try:
                        yield
                    finally:
                        with suppress(OSError):
                            path.unlink()
                    return
            stop_if_interrupted()
            time.sleep(0.02)

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        """A connection for one statement, because one cannot be shared by threads or survive a fork."""
        path = self.root / "cache.sqlite"
        self.root.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(path, timeout=120, isolation_level=None)) as database:
                if _stamp(database) != (_APPLICATION, FORMAT):
                    _prepare(database, path)
                yield database
        except sqlite3.OperationalError as error:
            raise AnalysisError(f"the cache {path} cannot be used ({error}); check its disk and rights") from None
        except sqlite3.DatabaseError as error:
            raise InputError(f"the cache {path} is damaged ({error}); move it away to start a new one") from None


def _stamp(database: sqlite3.Connection) -> tuple[int, int]:
    application, version = (
        database.execute(f"PRAGMA {key}").fetchone()[0] for key in ("application_id", "user_version")
    )
    return application, version


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    database.execute("BEGIN IMMEDIATE")
    application, version = _stamp(database)
    if application == _APPLICATION and version > FORMAT:
        raise InputError(
            f"the cache {path} has format {version}, and this varimech reads {FORMAT}; upgrade varimech, or name "
            "another cache"
        )
    if (application, version) != (_APPLICATION, FORMAT):
        if database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            raise InputError(f"{path} is another program's database; name another cache")
        database.execute(_TABLE)
        database.execute(f"PRAGMA application_id = {_APPLICATION}")
        database.execute(f"PRAGMA user_version = {FORMAT}")
    database.execute("COMMIT")


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    """False if the last holder removed the file between our opening it and locking it."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
