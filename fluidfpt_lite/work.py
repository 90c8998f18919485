"""Long computations: a progress bar, and independent jobs run here or on an executor."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

QUIET_SECONDS = 2.0  # shorter work shows no bar
JOBS_IN_FLIGHT = 64  # enough to keep the workers busy, few enough to bound the memory
BLOCK = 2**18  # entries of a temporary table that are in memory at once


class Progress:
    """A one-line bar on standard error, for use in a ``with`` block.

    It is plain text, so it works alike in terminals and notebooks, with no extra dependency.
    ``show=False`` or the environment variable ``FLUIDFPT_PROGRESS=0`` switches it off.
    """

    def __init__(self, label: str, total: float, show: bool = True) -> None:
        self.label, self.total, self.done = label, total, 0.0
        self._show = show and os.environ.get("FLUIDFPT_PROGRESS") != "0"
        self._next_draw = time.monotonic() + QUIET_SECONDS
        self._width = 0

    def advance(self, amount: float = 1) -> None:
        """Record that ``amount`` more of the total is done."""
        self.done += amount
        if self._show and time.monotonic() >= self._next_draw:
            share = min(self.done / self.total, 1.0)
            line = f"{self.label} [{'#' * int(30 * share):<30}] {share:4.0%}"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            self._width, self._next_draw = len(line), time.monotonic() + 0.2

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)


def run_jobs(
    function: Callable[[Job], Outcome], jobs: Iterable[Job], executor: Executor | None = None
) -> Iterator[Outcome]:
    """Yield ``function(job)`` for each job, in order, so that no result depends on the executor."""
    if executor is None:
        yield from map(function, jobs)
        return
    if not isinstance(executor, Executor):
        raise TypeError(
            f"executor is of type {type(executor).__name__}, not a concurrent.futures.Executor. "
            "Pass, say, a ProcessPoolExecutor(), or client.get_executor() for Dask."
        )
    waiting: deque[Future[Outcome]] = deque()
    try:
        for job in jobs:
            waiting.append(executor.submit(function, job))
            if len(waiting) >= JOBS_IN_FLIGHT:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:  # after Ctrl-C or an error, start nothing more
            future.cancel()


def in_blocks(
    function: Callable[[NDArray[Any]], NDArray[Any]], points: NDArray[Any], width: int
) -> NDArray[Any]:
    """``function(points)`` in bounded memory, if it needs ``width`` entries a point."""
    rows = 1 + BLOCK // max(width, 1)
    if len(points) <= rows:
        return function(points)
    return np.concatenate([function(points[k : k + rows]) for k in range(0, len(points), rows)])
