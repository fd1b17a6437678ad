"""One run from start to end: look in the cache, run, read the outputs, record them."""

from __future__ import annotations

import math
import shutil
import time
from collections.abc import Mapping
from contextlib import suppress

import attrs

from varimech.errors import AnalysisError
from varimech.models.command.cache import Cache, Run
from varimech.models.command.deck import Deck
from varimech.models.command.process import execute, stopped_from_outside
from varimech.models.command.reading import Reader, UnreadableError
from varimech.models.interruption import stop_if_interrupted


@attrs.frozen(kw_only=True)
class Runner:
    deck: Deck
    readers: Mapping[str, Reader]
    cache: Cache
    timeout: float | None
    retry: bool
    keep: str

    def outputs(self, inputs: Mapping[str, float]) -> dict[str, float]:
        """The outputs at one point; all NaN if the run fails or leaves any of them out."""
        stop_if_interrupted()
        try:
            key = self.deck.key(inputs)
            run = self._recorded(key)
            if run is None or not self._answers(run):
                with self.cache.claim(key):
                    run = self._complete(key, inputs)
        except OSError as error:
            raise AnalysisError(
                f"cannot work in {self.cache.root} ({error}); make room, or name another cache"
            ) from None
        return self._values(run) or dict.fromkeys(self.readers, math.nan)

    def _recorded(self, key: str) -> Run | None:
        """The run in the cache, unless a file that it used in place has changed since."""
        run = self.cache.get(key)
        if run is None or not self.deck.in_place:
            return run
        now = self.deck.digests()
        if run.in_place is not None:
            return run if all(now.get(name, digest) == digest for name, digest in run.in_place.items()) else None
        if run.status != 0 and self.deck.relocated:
            return None  # It may have failed because the script was not found.
        if now:
            # A run recorded without digests is taken to belong to the files as they are, so that a later change shows.
            with suppress(AnalysisError):
                self.cache.put(key, attrs.evolve(run, in_place=now))
        return run

    def _values(self, run: Run) -> dict[str, float] | None:
        found = {name: run.outputs.get(reader.signature) for name, reader in self.readers.items()}
        values = {name: value for name, value in found.items() if value is not None}
        return values if run.status == 0 and len(values) == len(found) else None

    def _answers(self, run: Run) -> bool:
        """Whether a recorded run settles the matter, with a value or a failure."""
        if self.retry and self._values(run) is None:
            return False
        if run.status is None:
            return self.timeout is not None and run.timeout is not None and self.timeout <= run.timeout
        return run.status != 0 or self._all_read(run)

    def _all_read(self, run: Run) -> bool:
        return all(reader.signature in run.outputs for reader in self.readers.values())

    def _complete(self, key: str, inputs: Mapping[str, float]) -> Run:
        run = self._recorded(key)
        if run is not None and self._answers(run):  # Another made it while we waited.
            return run
        folder = self.cache.folder(key)
        # A new output, or a mended label, is read from the files that are there.
        if run is None or run.status != 0 or self._all_read(run) or not folder.is_dir():
            self.cache.drop(key)  # Or the files of an interrupted repeat would pass for those of the first run.
            arguments = self.deck.lay_out(folder, inputs)
            before = self.deck.digests()
            start = time.monotonic()
            status = execute(arguments, folder, self.deck.environment, self.timeout)
            earlier = {name: value for name, value in (run.outputs if run else {}).items() if value is not None}
            seconds = time.monotonic() - start
            # A file that changed during the run is one that the run writes, such as a log; a program is not.
            after = self.deck.digests()
            read = {
                name: each for name, each in before.items() if after.get(name) == each or self.deck.is_program(name)
            }
            run = Run(
                inputs=inputs,
                status=status,
                timeout=self.timeout,
                seconds=seconds,
                outputs=earlier,
                in_place=read if self.deck.in_place else None,
            )
        run, reason = self._read(key, run) if run.status == 0 else (run, _ending(run))
        if reason:
            self.cache.note_failure(key, inputs, reason)
        if run.status is None or not stopped_from_outside(run.status):
            self.cache.put(key, run)
        if self.keep == "failed" and not reason:
            shutil.rmtree(folder, ignore_errors=True)
        return run

    def _read(self, key: str, run: Run) -> tuple[Run, str]:
        outputs, reasons = dict(run.outputs), []
        for name, reader in self.readers.items():
            try:
                outputs[reader.signature] = reader.read(self.cache.folder(key))
            except UnreadableError as error:
                outputs[reader.signature] = None
                reasons.append(f"no {name}: {error}")
        return attrs.evolve(run, outputs=outputs), "; ".join(reasons)


def _ending(run: Run) -> str:
    if run.status is None:
        return f"killed at the timeout of {run.timeout:g} s"
    ending = f"exit status {run.status}" if run.status > 0 else f"ended by signal {-run.status}"
    return f"{ending}; stopped from outside, so it will be run again" if stopped_from_outside(run.status) else ending
