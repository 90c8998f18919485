"""Resolve very fine detail at a fixed cost per octave of frequency.

What a high octave adds to the inverse is nil except right beside a few sharp features. So the
octave may be sampled far more coarsely than the series: the short period folds those features
onto each other, but seldom onto the time that was asked for. Two unrelated periods that give the
same value show that none has landed there.
"""

from collections.abc import Iterator

import numpy as np

from ..checks import Array, ComplexArray
from .series import Inverse, Transform, with_last_band

FIRST_SAMPLES = 200
MORE_SAMPLES = np.sqrt(np.pi) - 0.25  # about 1.5, and irrational: no two periods fold alike
SAFETY = 4.0
EPS = float(np.finfo(float).eps)


def zoom(transform: Transform, t: Array, start: Inverse, goal: Array, budget: int) -> Inverse:
    """Add octaves to the entries of ``start`` that miss ``goal``, while the budget lasts."""
    value, error, cutoff = start.value.copy(), start.error.copy(), start.cutoff
    doubt = np.zeros_like(value)  # the disagreements between periods, added up
    while (unmet := error > np.maximum(goal, doubt)).any() and cutoff * t.max() * EPS < 0.01:
        rows = unmet.any(axis=1)
        phase_rounding = EPS * cutoff * t.max() / 50  # no two periods agree better than this
        slack = np.where(unmet, np.maximum(goal / 20, phase_rounding), np.inf)[rows]
        for band, gap, samples in octave_estimates(transform, t[rows], cutoff):
            budget -= samples
            if (gap <= slack).all():
                break
            if budget < samples * MORE_SAMPLES:
                return Inverse(value, error + doubt, cutoff)
        value[unmet] += band.real[unmet[rows]]
        error[unmet] = SAFETY * np.abs(band[unmet[rows]])
        doubt[unmet] += gap[unmet[rows]]
        cutoff *= 2
    return Inverse(value, error + doubt, cutoff)


def octave_estimates(
    transform: Transform, t: Array, cutoff: float
) -> Iterator[tuple[ComplexArray, Array, int]]:
    """Sample the octave above ``cutoff`` ever more finely.

    Yield, entry by entry, the value on which two samplings have agreed best so far, and their
    gap; and the number of samples just taken.
    """
    tried: list[ComplexArray] = []
    best, least, samples = np.zeros(1, complex), np.full(1, np.inf), float(FIRST_SAMPLES)
    while True:
        w = 2 / t.max() + 2j * cutoff / samples * np.arange(samples)
        _, band = with_last_band(w, transform(w), t, cutoff, 2 * cutoff)
        for other in tried:
            gap = np.abs(band - other)
            best, least = np.where(gap < least, band, best), np.minimum(gap, least)
        tried.append(band)
        yield best, least, len(w)
        samples *= MORE_SAMPLES
