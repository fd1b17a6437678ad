"""Running one program so that neither it nor anything it starts outlives the run."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from varimech.errors import InputError, shown
from varimech.models.command.reading import STDERR, STDOUT
from varimech.models.interruption import stop_if_interrupted

_POLL_SECONDS = 0.02
# A fixed script. It is given the run's mark and its log, and acts at the end of a line or of its input, which comes
# when this process ends, even by SIGKILL. A process that has left the group, as under `timeout` or `setsid`, still has
# the mark in its environment or the log as its standard error. The search is repeated in case one forks meanwhile.
_WATCHDOG = r"""
read line
members() {
    if [ -d /proc/self/fd ]; then
        for each in $(grep -ls "$1=" /proc/[0-9]*/environ); do each=${each#/proc/}; echo "${each%/*}"; done
        for each in /proc/[0-9]*; do [ "$each/fd/2" -ef "$2" ] && echo "${each#/proc/}"; done
    else
        ps -A -E -ww -o pid= -o command= | awk -v mark="$1" 'index($0, mark "=1") { print $1 }'
    fi
}
for round in 1 2 3 4 5 6 7 8; do
    found=$(members "$1" "$2")
    [ -n "$found" ] || break
    kill -s KILL $found
done
kill -s KILL -- -$$
"""
_WATCHDOG_SECONDS = 10  # Reading about a process can hang on a lost network drive.


def execute(
    arguments: Sequence[str], folder: Path, environment: Mapping[str, str], timeout: float | None
) -> int | None:
    """Run to the end and return the exit status, negative for a signal; or `None` if the time ran out."""
    deadline = None if timeout is None else time.monotonic() + timeout
    mark = f"VARIMECH_RUN_{uuid.uuid4().hex}"
    with open(folder / STDOUT, "wb") as out, open(folder / STDERR, "wb") as err, _group(mark, folder / STDERR) as group:
        try:
            process = subprocess.Popen(
                arguments,
                cwd=folder,
                env={**os.environ, "PWD": str(folder), **environment, mark: "1"},
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                **group,
            )
        except OSError as error:
            raise InputError(
                f"command.run: {shown(arguments[0], 200)} cannot be started ({error.strerror}); give a program on "
                'the PATH, or its path. There is no shell, so write each argument by itself: ["solver", "-i", "deck"]'
            ) from None
        try:
            while deadline is None or time.monotonic() < deadline:
                with suppress(subprocess.TimeoutExpired):
                    return process.wait(_POLL_SECONDS)
                stop_if_interrupted()
            return process.poll()
        finally:
            if process.poll() is None:
                _kill(process)


def stopped_from_outside(status: int) -> bool:
    """Whether Ctrl-C, a hang-up, a job scheduler or lack of memory ended a run, which is no fault of its inputs."""
    hang_up, interrupt, kill, terminate, windows_ctrl_c = 1, 2, 9, 15, 0xC000013A
    # A wrapping shell reports its child's signal as 128 + the number.
    return status == windows_ctrl_c or any(
        status in (-each, 128 + each) for each in (hang_up, interrupt, kill, terminate)
    )


def _kill(process: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
    else:
        with suppress(OSError):
            if os.getpgid(process.pid) == process.pid:  # It has made a group of its own, as mpirun does.
                os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


@contextmanager
def _group(mark: str, log: Path) -> Iterator[dict[str, Any]]:
    """Keywords that start a program in a new process group, which is killed on leaving, with all that left it."""
    if sys.platform == "win32":
        yield {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        return
    quiet = subprocess.DEVNULL
    script = ("/bin/sh", "-c", _WATCHDOG, "varimech", mark, str(log))
    with subprocess.Popen(
        script, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, env={"PATH": os.defpath}, process_group=0
    ) as watchdog:
        try:
            yield {"process_group": watchdog.pid}
        finally:
            with suppress(OSError, subprocess.TimeoutExpired):
                watchdog.communicate(b"\n", _WATCHDOG_SECONDS)
            with suppress(OSError):
                os.killpg(watchdog.pid, signal.SIGKILL)
