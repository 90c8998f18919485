"""The distribution function less its known part, inverted on one span of times."""

from concurrent.futures import Executor

import numpy as np

from ..checks import Array, ComplexArray
from ..question import Question
from ..work import Progress
from .evaluate import transform_values
from .kinks import KnownPart
from .series import grow_series
from .zoom import EPS, zoom


class Remainder:
    """The smooth part of the answer. A column is one level with one start law from ``laws``."""

    def __init__(
        self, question: Question, laws: Array, bar: Progress, executor: Executor | None = None
    ) -> None:
        self.question, self.laws, self.bar, self.executor = question, laws, bar, executor
        self.known = [KnownPart.of(question.model, x, question.exits, laws) for x in question.x]
        self.fastest = float(-question.model.Q.min())  # the highest switching rate
        self.work = 0

    def lst(self, w: ComplexArray) -> ComplexArray:
        """The transform of T itself, with axes (w, column)."""
        model, x, exits = self.question.model, self.question.x, self.question.exits
        self.work += len(w)
        self.bar.total += len(w)  # the work is not known beforehand
        by_state = transform_values(model, x, w, exits, executor=self.executor, bar=self.bar)
        return (by_state @ self.laws).reshape(len(w), -1)

    def invert(self, t: Array, goal: Array, budget: int) -> tuple[Array, Array]:
        """The distribution function without its jumps, and its error. Axes: time, column."""
        horizon, spent, rounding = t[-1], self.work, []

        def laplace(w: ComplexArray) -> ComplexArray:
            whole = self.lst(w)
            if not rounding:
                rounding.append(self._rounding(w, whole))
            return (whole - np.hstack([part.lst(w, horizon) for part in self.known])) / w[:, None]

        size = 1 + np.hstack([part.height(horizon) for part in self.known])
        damping, period = self._contour(horizon, goal.min() / size.max())
        series = grow_series(laplace, t, damping, period, 0.8 * goal, budget)
        series = zoom(laplace, t, series, 0.8 * goal, budget - (self.work - spent))
        floor = size * np.exp(-damping * period) + np.outer(np.exp(damping * t), rounding[0] + EPS * size)
        bends = np.hstack([part.bends(t, horizon) for part in self.known])
        return series.value + bends, series.error + floor

    def _contour(self, horizon: float, goal: float) -> tuple[float, float]:
        """The damping and the period. Aliasing is exp(-damping period), a tenth of ``goal``.

        Undoing the damping magnifies rounding errors by exp(damping horizon). If that would be
        too much, a longer period buys less damping, at the price of more terms.
        """
        exponent, rounding = np.log(10 / max(goal, 1e-15)), EPS * (10 + self.fastest * horizon)
        for stretch in (2, 4, 8):
            if rounding * np.exp(exponent / stretch) < goal / 20:
                break
        return exponent / (stretch * horizon), stretch * horizon

    def _rounding(self, w: ComplexArray, whole: ComplexArray) -> Array:
        """The rounding error of the damped series, by column.

        Forming wI - Q loses the digits of w below EPS times the fastest switching rate. No
        comparison of partial sums can see that, so we estimate it from the transform's slope.
        """
        slope = np.abs(np.diff(whole, axis=0)) / np.abs(w[:-1, None])
        return EPS * (10 + self.fastest * slope.sum(axis=0))
