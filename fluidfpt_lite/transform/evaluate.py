"""Values of the transform E[exp(-w T)]: by modes where that is safe, and by layers elsewhere."""

from concurrent.futures import Executor
from contextlib import suppress
from functools import partial

import numpy as np

from ..checks import Array, ComplexArray
from ..model import FluidModel
from ..work import Progress, run_jobs
from .censor import Moving, all_states, moving_part
from .layers import by_layers
from .modes import EPS, by_modes, is_small

MODES_STATES = 24  # with more, layers cost no more than eigenvectors do
CHUNK_ENTRIES = 4_000_000  # complex numbers in memory for one job: 64 MB
CHUNK_VALUES = 2048  # more values of w at once would overflow the processor's cache


def transform_by_state(model: FluidModel, x: Array, w: ComplexArray, exits: Array) -> ComplexArray:
    """The transform with axes (w, x, start state), for Re w >= 0. Nothing is checked.

    ``exits`` holds the weight of emptying in each state. At w = 0 the transform is the
    probability of ever emptying.
    """
    w = np.asarray(w, dtype=complex)
    if len(w) and len(x) and model.rates.min() < 0:
        # Damping at the level of rounding, so that a phase error cannot grow into an overflow.
        w = np.maximum(w.real, 8 * EPS * np.abs(w.imag)) + 1j * w.imag
        moving = moving_part(model, w)
        K, safe = _try_modes(moving, model.capacity, x, w, exits[moving.states])
        if not safe.all():
            rest = moving_part(model, w[~safe])
            K[~safe] = by_layers(rest, model.capacity, x, exits[moving.states])
        values = all_states(moving, K)
    else:
        values = np.zeros((len(w), len(x), model.states), complex)
    if not x.all():  # from an empty buffer that is not filling, T = 0
        values[:, (x == 0)[:, None] & (model.rates <= 0)] = np.tile(
            exits[model.rates <= 0], np.count_nonzero(x == 0)
        )
    return values


def _try_modes(
    moving: Moving, capacity: float, x: Array, w: ComplexArray, exits: Array
) -> tuple[ComplexArray, np.ndarray]:
    """The sum of modes, and for each w whether it can be trusted."""
    M = -moving.generator[:, :, :-1]
    K = np.empty((len(w), len(exits), len(x)), complex)
    safe = np.zeros(len(w), bool)
    if w.real.any() and len(exits) <= MODES_STATES:
        # Parallel eigenvectors may overflow or make the boundary equations singular.
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            K, residual = by_modes(M, moving.rates, capacity, x, exits)
            safe = is_small(residual, w) & np.isfinite(K).all(axis=(1, 2))
    return K, safe


def transform_values(
    model: FluidModel,
    x: Array,
    w: ComplexArray,
    exits: Array,
    *,
    executor: Executor | None = None,
    bar: Progress | None = None,
) -> ComplexArray:
    """`transform_by_state` in jobs of bounded memory, which do not depend on the executor."""
    S = model.states
    size = max(1, min(CHUNK_VALUES, CHUNK_ENTRIES // (S * (32 * S + 4 * len(x)))))
    chunks = (w[first : first + size] for first in range(0, len(w), size))
    values, done = np.empty((len(w), len(x), S), complex), 0
    for chunk in run_jobs(partial(transform_by_state, model, x, exits=exits), chunks, executor):
        values[done : done + len(chunk)] = chunk
        done += len(chunk)
        if bar is not None:
            bar.advance(len(chunk))
    return values
