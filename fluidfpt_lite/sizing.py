"""The distribution read backwards: the time, or the start level, that goes with a probability."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .atoms import exponential, jumps, on_the_way, rate_groups
from .checks import AccuracyWarning, Array, positive, real_array
from .model import FluidModel
from .passage import first_passage
from .question import SAME, checked_model, exit_weights, levels, start_law
from .search import least_point
from .transform.auto import MAX_SWITCHES
from .work import Progress

FINEST_TOL = 1e-11  # about the best that double precision gives
ROUNDING = 1e-13  # probabilities this close count as equal


def quantile(
    model: FluidModel,
    x: ArrayLike,
    p: ArrayLike,
    *,
    initial: ArrayLike | None = None,
    exit_state: int | None = None,
    tol: float = 1e-6,
    progress: bool = True,
) -> Array:
    """The least time t >= 0 with P(T <= t) >= ``p``, of shape ``np.shape(x) + np.shape(p)``.

    It is the jump's time if ``p`` falls inside a jump, and ``inf`` if ``p`` is never reached.
    ``tol`` bounds the error in probability, not in time. In either tail it is tightened to a
    thousandth of the tail's probability. The other arguments are those of `first_passage`.

    Examples
    --------
    >>> model = FluidModel(Q=[[-1, 1], [1, -1]], rates=[1, -2], capacity=10)
    >>> quantile(model, x=5, p=[0.02, 0.9, 1]).round(2)
    array([ 2.5 , 23.45,   inf])
    """
    x, p = levels(model, x), _probabilities("p", p)
    one = partial(_quantile, model, start_law(model, initial), exit_state, positive("tol", tol))
    return _for_each_pair(one, x, p, Progress("quantile", x.size * p.size, progress))


def required_level(
    model: FluidModel,
    t: ArrayLike,
    risk: ArrayLike,
    *,
    initial: ArrayLike | None = None,
    tol: float = 1e-6,
    progress: bool = True,
) -> Array:
    """The least start level x with P(T <= t) <= ``risk``, shaped ``np.shape(t) + np.shape(risk)``.

    Where the risk jumps past ``risk``, the level returned is on the safe side of the jump.
    ``t`` may be ``inf``. ``tol`` bounds the error in probability, as in `quantile`.
    Raises ``ValueError`` if even a full buffer is not enough.

    Examples
    --------
    >>> model = FluidModel(Q=[[-1, 1], [1, -1]], rates=[1, -2], capacity=10)
    >>> print(f"{required_level(model, t=5, risk=0.1):.2f}")
    6.97
    """
    law = start_law(checked_model(model), initial)
    t, risk = real_array("t", t, allow_inf=True), _probabilities("risk", risk)
    if (t < 0).any():
        raise ValueError(f"t is {t.min():g}, but must be a duration. Pass 0 or more.")
    one = partial(_required_level, model, law, positive("tol", tol))
    return _for_each_pair(one, t, risk, Progress("required_level", t.size * risk.size, progress))


def _quantile(
    model: FluidModel, law: Array, exit_state: int | None, tol: float, x: float, p: float
) -> float:
    start: dict[str, Any] = {"initial": law, "exit_state": exit_state}
    at_once, ever = first_passage(model, x, [0, math.inf], progress=False, **start).cdf
    if p <= at_once * (1 + ROUNDING):
        return 0.0
    if p >= ever * (1 - ROUNDING):
        # All the probability is in by the time that the slowest path arrives, if there is one.
        rates = model.rates[on_the_way(model, exit_weights(model, exit_state), law[:, None])[0]]
        return x / -rates.max() if p <= ever * (1 + ROUNDING) and rates.max() < 0 else math.inf
    tol = _tail_tol("p", min(p, ever - p), tol)

    def cdf(t: Array) -> Array:
        if t.max() * -model.Q.min() > MAX_SWITCHES:
            raise ValueError(
                f"p = {p:g} is reached only after some {MAX_SWITCHES:.0e} switches of the chain: "
                "in practice, never. Ask for a lower p."
            )
        return first_passage(model, x, t, tol=tol / 2, progress=False, **start).cdf

    first_guess = x / -model.rates.min() or p / -model.Q.min()
    return least_point(cdf, p, at_once, first_guess, jumps(model, x, **start), tol / 2)


def _required_level(model: FluidModel, law: Array, tol: float, t: float, risk: float) -> float:
    def safety(x: ArrayLike, tol: float) -> Array:
        return 1 - first_passage(model, x, t, initial=law, tol=tol, progress=False).cdf

    speed = (-model.rates[on_the_way(model, np.ones(model.states), law[:, None])[0]]).max(initial=0)
    # From just above speed * t, no path can empty in time.
    safe = max(speed * t * (1 + 4 * SAME) if speed else 0, np.finfo(float).tiny)
    tol = _tail_tol("risk", min(risk, 1 - risk), tol) if 0 < risk < 1 else tol
    from_empty = float(safety(0, tol / 2))
    if from_empty >= 1 - risk:
        return 0.0
    top = min(safe, model.capacity, _far_level(model))
    left = 1 - float(safety(top, tol / 2))
    if left > risk or (risk == 0 and top < safe):
        full = "a full buffer" if top == model.capacity else "an immense start level"
        raise ValueError(
            f"risk = {risk:g} is out of reach: even from {full} (x = {top:g}) the chance of "
            f"emptying by t = {t:g} is {left:.3g}. Raise the capacity or the risk, or shorten t."
        )
    if risk == 0:
        return top
    steps = _jumps_in_level(model, law, t)
    return least_point(partial(safety, tol=tol / 2), 1 - risk, from_empty, top, steps, tol / 2)


def _far_level(model: FluidModel) -> float:
    """A level from which, with no ceiling, only a lasting downward drift can empty the buffer."""
    slowest = model.Q[model.Q > 0].min(initial=math.inf)
    return 1e15 * np.abs(model.rates).max() / slowest or 1e300


def _jumps_in_level(model: FluidModel, law: Array, t: float) -> tuple[Array, Array]:
    """The risk drops just above x = speed * t, by the chance of keeping to that speed until t."""
    groups = [group for group in rate_groups(model.rates)[::-1] if group[0] < 0 and t < math.inf]
    masses = [law[b] @ exponential(model.Q[np.ix_(b, b)] * t).sum(axis=1) for _, b in groups]
    return np.array([-v * t * (1 + 4 * SAME) for v, _ in groups]), np.array(masses)


def _probabilities(name: str, value: ArrayLike) -> Array:
    array = real_array(name, value)
    outside = array[(array < 0) | (array > 1)]
    if outside.size:
        raise ValueError(
            f"{name} is {outside[0]:g}, but must be a probability. Pass a number from 0 to 1: "
            "0.05 for 5%."
        )
    return array


def _tail_tol(name: str, tail: float, tol: float) -> float:
    if tail < 100 * FINEST_TOL:
        warnings.warn(
            f"{name} leaves a tail of {tail:.0e}, but probabilities are resolved only to about "
            f"{FINEST_TOL:.0e}, so the answer is rough. Ask for a tail of 1e-9 or more.",
            AccuracyWarning,
            stacklevel=5,
        )
    return min(tol, max(tail / 1000, FINEST_TOL))


def _for_each_pair(
    one: Callable[[float, float], float], a: Array, b: Array, bar: Progress
) -> Array:
    table = np.empty(a.shape + b.shape)
    with bar:
        for index in np.ndindex(table.shape):
            table[index] = one(float(a[index[: a.ndim]]), float(b[index[a.ndim :]]))
            bar.advance()
    return table[()]
