"""Sharing numbered pieces of work among threads."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress


def share(
    work: Callable[[int], bool], pieces: int, threads: int, progress: Callable[[float], None] | None = None
) -> bool:
    """Call `work` once for each piece, and return True; or give up, with False, once it returns False.

    Each thread has a run of neighbouring pieces, so two seldom touch the same new page, which both would then
    clear. One that runs out takes from the far end of the longest run, so none waits for a slow core. The
    caller is one of the threads, and the only one to call `progress`. No thread outlives the call, so a
    process may fork between calls.
    """
    runs = [deque(range(pieces * n // threads, pieces * (n + 1) // threads)) for n in range(threads)]

    def give_up() -> None:
        for run in runs:
            run.clear()

    def drain(own: deque[int], report: Callable[[float], None] | None = None) -> bool:
        try:
            while (piece := _take(own, runs)) is not None:
                if not work(piece):
                    return False
                if report and (waiting := sum(map(len, runs))):
                    report(1 - waiting / pieces)
            return True
        finally:
            give_up()

    if threads == 1:
        done = drain(runs[0], progress)
    else:
        with ThreadPoolExecutor(threads - 1) as pool:
            try:
                others = [pool.submit(drain, run) for run in runs[1:]]
                done = drain(runs[0], progress)
            finally:
                give_up()
        done = all([done, *(other.result() for other in others)])
    if done and progress:
        progress(1.0)
    return done


def _take(own: deque[int], runs: list[deque[int]]) -> int | None:
    while any(runs):  # they only shrink, so those found empty stay so
        with suppress(IndexError):  # another thread took the last
            return own.popleft() if own else max(runs, key=len).pop()
    return None
