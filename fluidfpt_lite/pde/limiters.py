"""Limiters: functions of the ratio f of a cell's downwind difference to its upwind one."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..checks import Array

Limiter = Callable[[Array], Array]


def koren(f: Array) -> Array:
    """Third order where the solution is smooth and monotone."""
    return np.minimum(2.0 * f, 1 / 3 + 2 / 3 * f).clip(0.0, 2.0)


def minmod(f: Array) -> Array:
    """The smaller of the two differences: the most cautious limiter of second order."""
    return f.clip(0.0, 1.0)


def van_leer(f: Array) -> Array:
    """The harmonic mean of the two differences."""
    return (f + np.abs(f)) / (1 + np.abs(f))


def superbee(f: Array) -> Array:
    """The boldest limiter of second order."""
    return np.maximum((2 * f).clip(0.0, 1.0), f.clip(0.0, 2.0))


def unlimited(f: Array) -> Array:
    """No limiting: the second-order upwind scheme, which oscillates."""
    return np.ones_like(f)


LIMITERS: dict[str, Limiter] = {
    "koren": koren,
    "minmod": minmod,
    "van-leer": van_leer,
    "superbee": superbee,
    "none": unlimited,
}


def checked_limiter(limiter: str | Limiter) -> Limiter:
    """The limiter of that name, or the user's function with its every answer checked."""
    names = ", ".join(map(repr, LIMITERS))
    if isinstance(limiter, str):
        name = limiter.lower().replace("_", "-").replace(" ", "-")
        if name not in LIMITERS:
            raise ValueError(f"limiter {limiter!r} is unknown. Pass {names} or a function.")
        return LIMITERS[name]
    if not callable(limiter):
        raise TypeError(f"limiter is of type {type(limiter).__name__}. Pass {names} or a function.")
    if limiter in LIMITERS.values():
        return limiter
    guarded = partial(_guarded, limiter)
    with np.errstate(all="ignore"):  # a trial, so that a fault shows before the work starts
        guarded(np.array([[-3.0, -0.25, 0.0], [0.5, 1.0, 1e9]]))
    return guarded


def _guarded(limiter: Limiter, f: Array) -> Array:
    try:
        phi = np.asarray(limiter(f))
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"limiter failed on an array of ratios: {error} It must take one array and work "
            "entry by entry: use np.minimum, np.maximum and np.where, not min, max and if."
        ) from error
    if phi.dtype.kind not in "biuf" or phi.shape not in (f.shape, ()):
        raise TypeError(
            f"limiter returned {phi.dtype} values of shape {phi.shape} for ratios of shape "
            f"{f.shape}. Return one real number for each ratio."
        )
    phi = np.full(f.shape, phi, dtype=float)  # a copy, because the closure writes to it
    # Only an unstable run has ratios beyond 1e100, and it is reported as such.
    if not np.isfinite(phi).all() and np.abs(f).max() < 1e100:
        bad = ~np.isfinite(phi)
        raise ValueError(
            f"limiter returned {phi[bad][0]} for the ratio {f[bad][0]:g}. "
            "Return a finite number for every ratio: negative, zero or huge."
        )
    return phi
