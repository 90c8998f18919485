"""The distribution function less its known part, inverted on one span of times."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from ..checks import EPS, Array, ComplexArray
from ..model import FluidModel
from ..question import Question
from ..work import Progress, in_blocks
from .evaluate import transform_values
from .known import KnownPart
from .series import MOST_TERMS, grow_series
from .zoom import zoom


def first_terms(states: int) -> int:
    """Few terms where each is dear. For a small chain, one more round costs more than 200 terms."""
    return max(48, min(256, 1024 // states**2))


def work_limit(states: int) -> int:
    """The most transform values spent on one span of times. Each costs more as the chain grows."""
    return max(MOST_TERMS, min(150_000, 30_000_000 // states**2))


class Remainder:
    """The smooth part of the answer. A column is one level with one start law from ``laws``."""

    def __init__(
        self, question: Question, laws: Array, bar: Progress, executor: Executor | None = None
    ) -> None:
        self.question, self.laws, self.bar, self.executor = question, laws, bar, executor
        self.known = KnownPart(question.model, question.x, question.exits, laws)
        self.fastest = float(-question.model.Q.min())  # the highest switching rate
        self.work = 0

    def lst(self, w: ComplexArray, unit: float = 1) -> ComplexArray:
        """The transform of T itself, with axes (w, column). ``unit`` changes only its rounding."""
        model, x, exits = self.question.model, self.question.x, self.question.exits
        if unit != 1:
            model = FluidModel(model.Q * unit, model.rates * unit, model.capacity)
        self.work += len(w)
        self.bar.total += len(w)  # the work is not known beforehand

        def columns(w: ComplexArray) -> ComplexArray:
            by_state = transform_values(model, x, w, exits, executor=self.executor, bar=self.bar)
            return (by_state @ self.laws).reshape(len(w), -1)

        # Blocks 32 times the usual size, so that each keeps an executor's workers busy.
        return in_blocks(columns, w * unit, width=len(x) * model.states // 32)

    def laplace(self, w: ComplexArray, horizon: float) -> ComplexArray:
        """The Laplace transform of the remainder, with axes (w, column)."""
        return (self.lst(w) - self.known.lst(w, horizon)) / w[:, None]

    def invert(self, t: Array, goal: Array) -> tuple[Array, Array]:
        """The distribution function without its jumps, and its error. Axes: time, column."""
        horizon, states = t[-1], self.question.model.states
        laplace = partial(self.laplace, horizon=horizon)
        size = 1 + self.known.height(horizon)  # a bound on the remainder
        noise = self.noise(horizon, goal.min()) + 10 * EPS * size
        damping, period = contour(horizon, goal.min(), size.max(), noise.max())
        series = grow_series(laplace, t, damping, period, 0.8 * goal, first_terms(states))
        value, truncation = zoom(laplace, t, series, 0.8 * goal, work_limit(states) - series.terms)
        aliasing, rounding = size / np.expm1(damping * period), np.exp(damping * t[:, None]) * noise
        return value + self.known.bends(t, horizon), truncation + aliasing + rounding

    def noise(self, horizon: float, goal: float) -> Array:
        """The rounding error of the transform, which no comparison of partial sums can see.

        At worst, each switch before the horizon costs one rounding. If that might matter we
        measure it instead: in other units of time the transform is the same but rounds otherwise.
        """
        worst = EPS * self.fastest * horizon
        if worst < 1e-6 * goal:
            return np.array(worst)
        w = np.array([2, 2 + 2j, 2 + 4j, 2 + 6j], complex) / horizon
        return 4 * np.abs(self.lst(w) - self.lst(w, unit=np.pi / 4)).max(axis=0)


def contour(horizon: float, goal: float, size: float, noise: float) -> tuple[float, float]:
    """The damping and the period that keep aliasing to a tenth of ``goal``.

    Undoing the damping magnifies the noise by exp(damping horizon). If that would be too much,
    a longer period buys less damping, at the price of more terms.
    """
    exponent = np.log(10 * size / max(goal, 10 * EPS))
    for stretch in (2, 4, 8):
        if noise * np.exp(exponent / stretch) < goal / 20:
            break
    return exponent / (stretch * horizon), stretch * horizon
