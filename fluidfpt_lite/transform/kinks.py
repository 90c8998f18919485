"""The kinks of the distribution function: the times at which its slope, the density, jumps."""

import numpy as np

from ..atoms import exponential, rate_groups
from ..checks import Array, States
from ..model import FluidModel


def kinks_by_state(model: FluidModel, x: float, exits: Array) -> tuple[Array, Array]:
    """The times at which the density jumps, and by how much, with axes (kink, start state)."""
    groups = rate_groups(model.rates)
    ceilings = [(u, c) for u, c in groups if u > 0 and np.isfinite(model.capacity)]
    climbs = [(model.capacity - x) / u for u, _ in ceilings]
    stays = [_stay(model, c, time) for (_, c), time in zip(ceilings, climbs, strict=True)]
    times, sizes = [], []
    for v, b in (group for group in groups if group[0] < 0):
        times.append(x / -v)
        sizes.append(direct_kink(model, x, exits, v, b))
        if ceilings:
            descend = model.Q[:, b] @ _stay(model, b, model.capacity / -v) @ exits[b]
        for (u, c), climb, stay in zip(ceilings, climbs, stays, strict=True):
            # An echo: climb at speed u to the ceiling, switch there, drain at speed -v.
            times.append(climb + model.capacity / -v)
            sizes.append(np.zeros(model.states))
            sizes[-1][c] = stay @ descend[c] * u / (u - v)
    return np.array(times), np.reshape(sizes, (len(times), model.states))


def direct_kink(model: FluidModel, x: float, exits: Array, v: float, b: States) -> Array:
    """The jump in the density at time x / |v|, by start state.

    It comes from paths that keep to the states ``b``, of rate v, but for one brief spell.
    """
    Q, r = model.Q, model.rates
    a = np.delete(np.arange(model.states), b)
    M = Q[a][:, b] * (v / (v - r[a]))[:, None]  # a spell of length s delays by s (1 - r / v)
    G = Q[b][:, b]
    stay, detour = _stay_and_detour(G, Q[b][:, a] @ M, x / -v)
    finish = Q[b][:, a] @ (exits[a] * np.minimum(r[a], 0) / (r[a] - v))
    size = np.zeros(model.states)
    size[a] = M @ stay @ exits[b]  # the spell comes first,
    size[b] = detour @ exits[b] - stay @ finish  # or in the middle, or last
    return size if x > 0 else np.where(r > 0, size, 0.0)


def _stay_and_detour(G: Array, coupling: Array, time: float) -> tuple[Array, Array]:
    """exp(G time), and the integral of exp(G u) coupling exp(G (time - u)) over u."""
    n = len(G)
    if n == 1:
        stay = np.exp(G * time)
        return stay, stay * coupling * time
    scale = np.abs(coupling).max() or 1.0  # nearly equal rates make the coupling huge
    both = exponential(np.block([[G * time, coupling / scale], [np.zeros((n, n)), G * time]]))
    return both[:n, :n], both[:n, n:] * scale * time


def _stay(model: FluidModel, states: States, time: float) -> Array:
    return exponential(model.Q[states][:, states] * time)
