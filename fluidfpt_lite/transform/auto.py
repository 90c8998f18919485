"""The default method: the distribution function to a tolerance, with an estimate of the error."""

import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..atoms import earliest_times
from ..checks import AccuracyWarning, Array, positive
from ..question import SAME, Answer, Question
from ..work import Progress
from .evaluate import check_work
from .remainder import Remainder, work_limit

MAX_STATES = 400  # a transform value then takes about half a second
MAX_LEVELS = 100_000  # each costs milliseconds, even for a small chain
MAX_COLUMNS = 2000  # levels times start laws that are inverted together
MAX_SWITCHES = 1e100  # with more, products of w and the rates underflow
SPAN = 4  # the ratio of the last to the first time that one series serves
SPAN_GUESS = 100  # the transform values that a span is expected to take


def solve(question: Question, *, tol: float = 1e-6, executor: Executor | None = None) -> Answer:
    """Meet ``tol`` at every level and time, or warn and report the error that was reached."""
    tol = positive("tol", tol)
    if tol >= 1:
        raise ValueError(f"tol is {tol:g}, but it is an error in a probability. Try 1e-6.")
    _check_size(question)
    cdf, error, work = _solve_for(question, question.initial[:, None], tol, executor)
    by_state = partial(_by_state, question, tol)
    return Answer(cdf[..., 0], by_state, error[..., 0], work, {"tol": tol})


def _by_state(question: Question, tol: float) -> Array:
    # No executor: this runs later, when the caller may have shut it down.
    return _solve_for(question, np.eye(question.model.states), tol, None)[0]


def _solve_for(
    question: Question, laws: Array, tol: float, executor: Executor | None
) -> tuple[Array, Array, int]:
    """Values and errors with axes (level, time, column of ``laws``), and the work done."""
    tables, work = [], 0
    batches = np.array_split(question.x, -(-len(question.x) * laws.shape[1] // MAX_COLUMNS))
    with Progress("auto", 0, question.progress) as bar:
        for x in batches:
            remainder = Remainder(replace(question, x=x), laws, bar, executor)
            tables.append(distribution(remainder, tol))
            work += remainder.work
    shape = (2, len(question.t), len(question.x), laws.shape[1])
    value, error = np.concatenate(tables, axis=2).reshape(shape).swapaxes(1, 2)
    if not (error <= tol).all():
        _warn(question, error.max(axis=2), tol)
    return value, error, work


def distribution(remainder: Remainder, tol: float) -> tuple[Array, Array]:
    """The distribution function and its error, with axes (time, column)."""
    question, t = remainder.question, remainder.question.t
    steps = remainder.known.steps(t)
    earliest = earliest_times(question.model, question.x, question.exits, remainder.laws).ravel()
    started = t[:, None] > earliest * (1 + SAME)
    # Only a path that has switched adds to the steps, so very early they are the whole answer.
    smooth, error = np.zeros_like(steps), np.ones_like(steps)
    error[t < np.inf] = np.minimum(remainder.fastest * t[t < np.inf, None], 1)
    wanted = started & (error > tol / 100)
    plan = list(spans(t, np.flatnonzero(wanted.any(axis=1) & (t < np.inf))))
    remainder.bar.total += SPAN_GUESS * len(plan)
    for rows in plan:
        found = remainder.invert(t[rows], goal=np.where(wanted[rows], tol, np.inf))
        smooth[rows], error[rows] = np.where(wanted[rows], found, [smooth[rows], error[rows]])
        remainder.bar.advance(SPAN_GUESS)
    if t[-1] == np.inf:
        smooth[-1], error[-1] = remainder.lst(np.zeros(1, complex))[0].real - steps[-1], 1e-12
    smooth, error = non_decreasing(smooth * started, error * started)
    return np.minimum(steps + smooth, 1), error + 8 * SAME * steps + remainder.known.blur(t)


def spans(t: Array, rows: NDArray[np.intp]) -> Iterator[NDArray[np.intp]]:
    """Split the rows of ``t`` into runs that one series can serve, the latest first."""
    while len(rows):
        late = t[rows] * SPAN >= t[rows[-1]]
        yield rows[late]
        rows = rows[~late]


def non_decreasing(value: Array, error: Array) -> tuple[Array, Array]:
    """Make each column non-negative and non-decreasing, as the truth is, and keep its error honest.

    A rough value first gives way to the accurate ones after it, so that it cannot lift them.
    """
    low = np.maximum.accumulate(np.maximum(value - error, 0))
    high = np.minimum.accumulate((value + error)[::-1])[::-1]
    value = np.maximum.accumulate(np.maximum(np.minimum(value, high), 0))
    return value, np.clip(value - low, error, 1)


def _check_size(question: Question) -> None:
    model, t = question.model, question.t[(question.t > 0) & (question.t < np.inf)]
    if model.states > MAX_STATES:
        raise ValueError(
            f"model has {model.states:,} states, and method 'auto' takes at most "
            f"{MAX_STATES}, since its cost grows as the cube of that number. "
            "Use method='simulation', or method='rk3b' with two values of dx."
        )
    if len(question.x) > MAX_LEVELS:
        raise ValueError(
            f"x has {len(question.x):,} levels, and method 'auto' takes at most {MAX_LEVELS:,}. "
            "Ask for fewer, or use method='rk3b'."
        )
    if len(t) and float(t[-1]) * -float(model.Q.min()) > MAX_SWITCHES:
        raise ValueError(
            f"t reaches {t[-1]:g}, which is more than {MAX_SWITCHES:.0e} switches of the chain. "
            "For the probability of ever emptying, pass t=math.inf."
        )
    values = SPAN_GUESS * len(list(spans(t, np.arange(len(t)))))
    check_work(model, len(question.x), values, "t", "Ask for fewer levels or a narrower range.")


def _warn(question: Question, error: Array, tol: float) -> None:
    i, j = np.unravel_index(error.argmax(), error.shape)
    warnings.warn(
        f"tol = {tol:g} was not met at {np.sum(error > tol)} of {error.size} points; the estimated "
        f"error reaches {error[i, j]:.1e} at x = {question.x[i]:g}, t = {question.t[j]:g}. The "
        "detail there is too fine for double precision, or for the work limit of "
        f"{work_limit(question.model.states):,} transform values per span of times. "
        "See result.error, and raise tol or move t off the steep rise.",
        AccuracyWarning,
        stacklevel=5,
    )
