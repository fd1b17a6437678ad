"""What the benchmarks share: timing two things side by side, and the table that reports it."""

import math
import time
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    peer: str
    #: The least ratio of the peer's time to ours; below 1, it allows us to be that much slower.
    target: float | None
    ours_seconds: float
    peer_seconds: float
    agree: bool


def timed(work, repeats, clock=time.perf_counter):
    """The best time of `repeats` calls, and the answer."""
    best = math.inf
    for _ in range(repeats):
        start = clock()
        answer = work()
        best = min(best, clock() - start)
    return best, answer


def seconds(value):
    return f"{value:.2f} s" if value >= 1 else f"{1e3 * value:.3g} ms"


def ratio(value):
    """The peer's time over ours, in words."""
    size = max(value, 1 / value)
    return f"{size:,.{0 if size >= 20 else 1 if size >= 2 else 2}f}× {'faster' if value >= 1 else 'slower'}"


def show(*cells, heading=False):
    """One line of a Markdown table."""
    print("|", " | ".join(cells), "|" + ("\n" + "|---" * len(cells) + "|") * heading, flush=True)


def compare(rows):
    """Print each row as it comes, and say whether every pair of answers agrees."""
    show("Work", "Peer", "Ours", "Peer's", "We are", "Target", "Met", "Agree", heading=True)
    agree = True
    for row in rows:
        lead = row.peer_seconds / row.ours_seconds
        target = (ratio(row.target), "yes" if lead >= row.target else "NO") if row.target else ("", "")
        times = seconds(row.ours_seconds), seconds(row.peer_seconds), ratio(lead)
        show(row.work, row.peer, *times, *target, "yes" if row.agree else "NO")
        agree = agree and bool(row.agree)
    print()
    return agree
