"""Exact sample paths, and the distribution of T estimated from many of them."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array, States, count, number, positive
from .model import FluidModel
from .question import SAME, Answer, Question, levels, start_law
from .work import Progress, run_jobs

BATCH = 20_000  # paths in memory at once
MAX_SWITCHES = 5e9  # over all paths: some minutes
MAX_SWITCHES_A_PATH = 2e6  # these come one after another, so arrays cannot speed them up


class Switcher:
    """Draws how long the chain stays in each of many states, and where it goes next."""

    def __init__(self, Q: Array, rng: np.random.Generator) -> None:
        self.rng, self.leave = rng, -np.diag(Q)
        source, self.target = np.nonzero(Q > 0)
        # State i owns the interval [i, i + 1), cut up in proportion to its switching rates,
        # so one search in one sorted array serves paths in all states.
        shares = np.cumsum(np.maximum(Q, 0), axis=1)
        self.edges = source + shares[source, self.target] / shares[source, -1]
        self.last = np.searchsorted(source, np.arange(len(Q)), side="right") - 1

    def stay(self, state: States) -> Array:
        """Exponential holding times; infinite in an absorbing state."""
        draw, leave = self.rng.standard_exponential(len(state)), self.leave[state]
        return np.divide(draw, leave, out=np.full(len(state), np.inf), where=leave > 0)

    def next(self, state: States) -> States:
        """The states entered on leaving ``state``."""
        found = np.searchsorted(self.edges, state + self.rng.random(len(state)), side="right")
        return self.target[np.minimum(found, self.last[state])]


def emptying_times(
    model: FluidModel, x: float, start: States, horizon: float, rng: np.random.Generator
) -> tuple[Array, States]:
    """Follow one path from each state in ``start``. Return T and the state at T.

    T is ``inf`` for a path that has not emptied by ``horizon``.
    """
    chain = Switcher(model.Q, rng)
    T, final = np.full(len(start), np.inf), start.copy()
    if x == 0:
        T[model.rates[start] <= 0] = 0.0
    path = np.flatnonzero(T > 0)  # the paths still running
    state, level, clock = start[path], np.full(len(path), float(x)), np.zeros(len(path))
    while len(path):
        stay, rate = chain.stay(state), model.rates[state]
        to_empty = np.divide(level, -rate, out=np.full(len(path), np.inf), where=rate < 0)
        empties = (to_empty <= stay) & (clock + to_empty <= horizon)
        T[path[empties]], final[path[empties]] = (clock + to_empty)[empties], state[empties]
        on = ~empties & (clock + stay <= horizon)
        level = np.minimum(level[on] + rate[on] * stay[on], model.capacity)
        path, clock, state = path[on], clock[on] + stay[on], chain.next(state[on])
    return T, final


@dataclass(frozen=True)
class SamplePath:
    """The corners of one path: from ``t[k]`` to ``t[k + 1]`` the chain is in ``state[k]``."""

    t: Array
    level: Array
    state: States
    first_empty: float  #: T, or ``inf`` if the path did not empty within the horizon


def sample_path(
    model: FluidModel,
    x: float,
    horizon: float,
    *,
    initial: ArrayLike | None = None,
    seed: int | None = None,
) -> SamplePath:
    """One exact path of the level from ``x`` up to time ``horizon``, carrying on after T."""
    level, horizon = float(levels(model, number("x", x))), positive("horizon", horizon)
    law, rng = start_law(model, initial), np.random.default_rng(_seed(seed))
    _check_work(model, "horizon", horizon, paths=1)
    chain, state = Switcher(model.Q, rng), rng.choice(model.states, size=1, p=law)
    corners, clock = [], 0.0
    while clock < horizon:
        rate, end = model.rates[state[0]], min(clock + chain.stay(state)[0], horizon)
        corners.append((clock, level, state[0]))
        free = level + rate * (end - clock)
        held = min(max(free, 0.0), model.capacity)
        if held not in (free, level):  # it meets the floor or the ceiling on the way
            corners.append((clock + (held - level) / rate, held, state[0]))
        clock, level, state = end, held, chain.next(state) if end < horizon else state
    t, height, states = map(np.array, zip(*corners, (horizon, level, state[0]), strict=True))
    empty = (height == 0) & (model.rates[states] <= 0)
    return SamplePath(t, height, states, float(t[empty].min(initial=np.inf)))


def solve(
    question: Question,
    *,
    paths: int = 100_000,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Answer:
    """Estimate K from each start state by the fraction of its paths that have emptied."""
    model, law = question.model, question.initial
    paths, entropy = count("paths", paths), _seed(seed)
    _check_work(model, "t", question.t[-1], paths * len(question.x))
    sizes = _share_out(paths, law)
    hits = np.zeros((len(question.x), len(question.t), model.states))
    job = partial(_count_hits, question, sizes, entropy)
    with Progress("simulation", len(question.x) * -(-paths // BATCH), question.progress) as bar:
        for row, counts in run_jobs(job, _batches(len(question.x), paths), executor):
            hits[row] += counts
            bar.advance()
    K = hits / sizes
    # With one made-up hit and one made-up miss (Laplace's rule), the estimated variance
    # stays above zero when no path, or every path, has emptied.
    p = (hits + 1) / (sizes + 2)
    error = np.sqrt((p * (1 - p) / sizes) @ law**2)
    cdf = np.minimum(K @ law, 1.0)
    return Answer(cdf, K, error, paths * len(question.x), {"paths": paths, "seed": entropy})


def _seed(seed: int | None) -> int:
    """The seed, or a fresh one that the result can report."""
    if seed is None:
        return int(np.random.default_rng().integers(2**63))
    return count("seed", seed, least=0)


def _share_out(paths: int, law: Array) -> States:
    """Paths per start state: nine tenths follow the start law, and the rest serve `by_state`."""
    if paths < len(law):
        raise ValueError(f"paths is {paths}, but each state needs one. Pass {len(law)} or more.")
    shares = np.cumsum(0.9 * law + 0.1 / len(law))
    return 1 + np.diff(np.round(shares * (paths - len(law))), prepend=0).astype(np.intp)


def _batches(level_count: int, paths: int) -> Iterator[tuple[int, int]]:
    return ((row, first) for row in range(level_count) for first in range(0, paths, BATCH))


def _count_hits(
    question: Question, sizes: States, entropy: int, batch: tuple[int, int]
) -> tuple[int, Array]:
    """Count, by time and start state, the paths of one batch that have emptied."""
    (row, first), ends = batch, np.cumsum(sizes)
    start = np.searchsorted(ends, np.arange(first, min(first + BATCH, ends[-1])), side="right")
    # Each batch has its own random stream, so it does not matter who runs it, or when.
    rng = np.random.default_rng([entropy, first])
    t = question.t * (1 + 8 * SAME)  # a path that arrives at t, but for rounding, counts
    T, final = emptying_times(question.model, question.x[row], start, t[-1], rng)
    counts = np.zeros((len(t) + 1, len(sizes)))
    np.add.at(counts, (np.searchsorted(t, T), start), question.exits[final])
    return row, np.cumsum(counts[:-1], axis=0)


def _check_work(model: FluidModel, name: str, horizon: float, paths: int) -> None:
    """Refuse a run that might not end: no path is known beforehand to stop early."""
    switches = 1 + horizon * _switching_rate(model)
    if switches > MAX_SWITCHES_A_PATH:
        raise ValueError(
            f"{name} reaches {horizon:g}, by when one path switches about {switches:.1e} times; "
            f"the limit is {MAX_SWITCHES_A_PATH:.0e}. Stop earlier, or use method='auto'."
        )
    if paths * switches > MAX_SWITCHES:
        raise ValueError(
            f"paths is too large: {paths:,} paths switch up to {paths * switches:.1e} times, and "
            f"the limit is {MAX_SWITCHES:.0e}. Use fewer paths or levels, or method='auto'."
        )


def _switching_rate(model: FluidModel) -> float:
    """A bound on the mean rate of switching, in which one fleeting state counts for little."""
    leave = -np.diag(model.Q)
    # Any two stays in a row include one in the slower state of a pair joined by a switch.
    slower = np.minimum.outer(leave, leave)[model.Q > 0].max(initial=0.0)
    return float(min(leave.max(), 2 * slower))
