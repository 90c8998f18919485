"""Abate and Whitt's inversion: the trapezoidal rule on the Bromwich line, with Euler summation."""

from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtrc

from ..checks import Array, count, positive
from ..question import Answer, Question
from .distribution import by_inversion
from .inversion import Transform, check_count, invert, positive_times, weighted_sums

MAX_DAMPING = 70.0  # exp(35) times the rounding error is about 1


def abate_whitt(
    F: Transform,
    t: ArrayLike,
    *,
    damping: float = 18.4,
    terms: int = 16,
    averaged: int = 11,
    at_zero: ArrayLike | None = None,
) -> Array:
    """Recover a real function f at the times ``t`` from its Laplace transform ``F``.

    Each distinct time after 0 costs ``terms + averaged + 1`` values of F: 28 by default. At a
    jump of f the series tends to the middle of the jump, and near one it oscillates.

    Parameters
    ----------
    F
        A function of an array of complex w, or of one w. It must have no singularity with
        Re w > 0. For a distribution function, pass its LST divided by w.
    t
        A number or an array. Any further axes of F's values follow those of ``t``.
    damping
        The A of the line Re w = A / 2t. Aliasing adds about exp(-A) f(3t).
    terms, averaged
        The partial sums that end at terms ``terms`` to ``terms + averaged`` are averaged.
    at_zero
        The value at t = 0. By default it is found as the limit of w F(w).

    Examples
    --------
    >>> abate_whitt(lambda w: 1 / (w + 1), [0, 1]).round(6)
    array([1.      , 0.367879])
    """
    return invert(F, t, partial(euler_sum, F, **_checked(damping, terms, averaged)), at_zero)


def euler_sum(F: Transform, t: Array, damping: float, terms: int, averaged: int) -> Array:
    """The Euler sum of the alternating series for f, at each positive time in ``t``."""
    check_count(len(t) * (terms + averaged + 1))
    k = np.arange(terms + averaged + 1)
    w = (damping / 2 + 1j * np.pi * k) / t[:, None]
    # Term k is in the binomial average of the partial sums with this total weight.
    share = bdtrc(np.maximum(k - terms - 1, -1), averaged, 0.5)
    weights = np.where(k == 0, 0.5, 1.0) * (-1.0) ** k * share
    return (np.exp(damping / 2) / t * weighted_sums(F, w, weights).T).T


def solve(
    question: Question,
    *,
    damping: float = 18.4,
    terms: int = 16,
    averaged: int = 11,
    subtract_jumps: bool = False,
    executor: Executor | None = None,
) -> Answer:
    """The distribution of T by `abate_whitt`."""
    settings = _checked(damping, terms, averaged)
    values = len(positive_times(question.t)) * (settings["terms"] + settings["averaged"] + 1)
    method = partial(euler_sum, **settings)
    return by_inversion(question, "abate-whitt", method, values, settings, subtract_jumps, executor)


def _checked(damping: float, terms: int, averaged: int) -> dict:
    damping = positive("damping", damping)
    if damping > MAX_DAMPING:
        raise ValueError(
            f"damping is {damping:g}, and rounding errors grow as exp(damping / 2). "
            f"Pass {MAX_DAMPING:g} or less."
        )
    terms, averaged = count("terms", terms), count("averaged", averaged, least=0)
    return {"damping": damping, "terms": terms, "averaged": averaged}
