"""Invert a transform by a filtered Fourier series that grows until it meets a goal.

Nothing here knows about buffers. A transform is a function from an array of w to an array with
axes (w, column), so that many functions are inverted for the price of one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..checks import Array, ComplexArray

Transform = Callable[[ComplexArray], ComplexArray]

FIRST_TERMS = 48
MOST_TERMS = 1500  # past this, a band of the zoom costs less than growing the series
GROWTH = 1.4
SAFETY = 4.0


@dataclass(frozen=True)
class Inverse:
    """An inverse transform with the frequencies up to ``cutoff``. Axes: time, column."""

    value: Array
    error: Array  # what the higher frequencies may still add
    cutoff: float


def low_pass(w: ComplexArray, cutoff: float) -> ComplexArray:
    """A weight that falls smoothly from 1 at low frequencies to rounding level at ``cutoff``."""
    return np.exp(-36 * (w / cutoff) ** 8)


def bromwich_sum(w: ComplexArray, terms: ComplexArray, t: Array) -> Array:
    """The trapezoidal rule for the Bromwich integral, on evenly spaced w from the real axis up."""
    spacing = w[1].imag
    total = np.empty((len(t), terms.shape[1]))
    for part in np.array_split(np.arange(len(t)), 1 + len(t) * len(w) // 2**20):
        waves = np.empty((len(part), len(w)), complex)
        waves[:, 0], waves[:, 1:] = 1, np.exp(1j * spacing * t[part, None])
        total[part] = (np.cumprod(waves, axis=1) @ terms - terms[0] / 2).real
    return spacing / np.pi * np.exp(w[0].real * t)[:, None] * total


def with_last_band(
    w: ComplexArray, values: ComplexArray, t: Array, low: float, high: float
) -> tuple[Array, ComplexArray]:
    """The inverse with frequencies up to ``high``, and what those above ``low`` add to it.

    That band oscillates in t, so it may pass through zero by chance. Its slope comes with it as
    an imaginary part, and the modulus is then the amplitude of the oscillation.
    """
    weight = low_pass(w, high)
    band = weight - low_pass(w, low)
    centre = 0.6 * np.sqrt(low * high)  # the filter is 1/2 at 0.6 of its cutoff
    terms = np.hstack([values * each[:, None] for each in (weight, band, band * w / centre)])
    total, change, slope = np.hsplit(bromwich_sum(w, terms, t), 3)
    return total, change + 1j * slope


def grow_series(
    transform: Transform, t: Array, damping: float, period: float, goal: Array, budget: int
) -> Inverse:
    """Add terms until the last ones change nothing by more than ``goal``."""
    w = damping + 2j * np.pi / period * np.arange(FIRST_TERMS)
    values = transform(w)
    while True:
        cutoff, terms = w[-1].imag, int(len(w) * GROWTH)
        total, band = with_last_band(w, values, t, cutoff / GROWTH, cutoff)
        error = SAFETY * np.abs(band)
        if (error <= goal).all() or terms > min(MOST_TERMS, budget):
            return Inverse(total, error, cutoff)
        more = damping + 2j * np.pi / period * np.arange(len(w), terms)
        w, values = np.append(w, more), np.vstack([values, transform(more)])
