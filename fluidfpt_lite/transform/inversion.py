"""What the two inversions share: checking the times, calling a transform, and the value at 0."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import Array, ComplexArray, real_array

# The Laplace transform F(w) of a real function f(t). It takes an array of w and returns values
# with w on the first axis, or it takes one w at a time.
Transform = Callable[[Any], Any]

LONGEST = 1e140  # time, and its inverse the shortest: w then stays far from overflow
MAX_VALUES = 30_000_000  # of a transform, however cheap: the values of w fill 500 MB
BLOCK = 2_000_000  # complex numbers held at once


def invert(
    F: Transform, t: ArrayLike, after_zero: Callable[[Array], Array], at_zero: ArrayLike | None
) -> Array:
    """f at times of any shape, given a method for distinct positive times. Before 0, f is 0."""
    if not callable(F):
        raise TypeError(f"F is of type {type(F).__name__}. Pass a function of w.")
    t = real_array("t", t)
    times = positive_times(t)
    later = after_zero(times) if len(times) else None
    start = np.zeros(()) if at_zero is None else real_array("at_zero", at_zero)
    if at_zero is None and (t == 0).any():
        start = _initial_value(F, times[0] if len(times) else 1.0)
    shape = start.shape if later is None else later.shape[1:]
    if start.shape not in (shape, ()):
        raise ValueError(f"at_zero has shape {start.shape}. Give it F's shape, {shape}.")
    f = np.zeros(t.shape + shape)
    f[t == 0] = start
    if later is not None:
        f[t > 0] = later[np.searchsorted(times, t[t > 0])]
    return f[()]


def positive_times(t: Array) -> Array:
    """The distinct times after 0, in order."""
    times = np.unique(t[t > 0])
    if len(times) and not 1 / LONGEST <= times[0] <= times[-1] <= LONGEST:
        raise ValueError(
            f"t runs from {times[0]:g} to {times[-1]:g}, but an inversion needs times from "
            f"{1 / LONGEST:g} to {LONGEST:g}, or 0. Change the unit of time."
        )
    return times


def check_count(values: int) -> None:
    """Refuse an inversion that no transform is cheap enough for."""
    if values > MAX_VALUES:
        raise ValueError(
            f"t and the options ask for {values:,} transform values, and the limit is "
            f"{MAX_VALUES:,}. Ask for fewer times, or a coarser grid."
        )


def weighted_sums(F: Transform, w: NDArray[Any], weights: Array) -> Array:
    """For each row i of ``w``, the sum over j of ``weights[j] * Re F(w[i, j])``."""
    sums: list[Array] = []
    done, size = 0, 1  # the first row shows how many numbers F returns for one w
    while done < len(w):
        block = w[done : done + size]
        values = evaluated(F, block.ravel()).real
        sums.append(np.tensordot(weights, values.reshape(block.shape + values.shape[1:]), (0, 1)))
        done, size = done + size, max(1, BLOCK // max(1, len(weights) * values[0].size))
    return np.concatenate(sums)


def evaluated(F: Transform, w: ComplexArray) -> ComplexArray:
    """F at each w, checked to be finite."""
    with np.errstate(all="ignore"):  # reported below, with the w that caused it
        try:
            values = np.asarray(F(w), dtype=complex)
        except (TypeError, ValueError):  # as from cmath, mpmath or an `if`, given an array
            values = np.zeros((), complex)
        if values.shape[:1] != w.shape:
            values = np.array([F(complex(one)) for one in w], dtype=complex)
    finite = np.isfinite(values).reshape(len(w), -1).all(axis=1)
    if not finite.all():
        raise ValueError(
            f"F is not finite at w = {w[~finite][0]:.4g}. Write it so that nothing overflows "
            "for a large w, for example by dividing through by the largest exponential."
        )
    return values


def _initial_value(F: Transform, time: float) -> Array:
    """f(0+), as the limit of w F(w): neither series can be summed at t = 0."""
    w = np.array([1e15, 1e30], complex) / time
    try:
        near, nearer = (one.real * evaluated(F, one[None])[0].real for one in w)
        if np.allclose(near, nearer, rtol=1e-6, atol=1e-6):
            return np.asarray(nearer)
    except (ValueError, OverflowError):
        pass
    raise ValueError(
        "t contains 0, where f is the limit of w F(w), but F gives no limit as w grows. "
        "Pass the value as at_zero=, or leave out that time."
    )
