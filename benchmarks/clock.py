"""The stopwatch of the benchmarks."""

import time
from collections.abc import Callable


def least_time(job: Callable[[], object], batches: int = 5) -> float:
    """Processor time for one call: the best mean of several batches of at least 0.1 s."""
    job()  # a first call may include set-up, such as a factorisation
    means = []
    for _ in range(batches):
        start, calls = time.process_time(), 0
        while (spent := time.process_time() - start) < 0.1:
            job()
            calls += 1
        means.append(spent / calls)
    return min(means)
