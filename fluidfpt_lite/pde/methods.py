"""The three methods: each pairs a discretisation in space with one in time."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import AccuracyWarning, Array, StabilityWarning, real_array
from ..model import FluidModel
from ..question import Answer, Question, checked_model, exit_weights
from .bdf2 import bdf2_steps
from .flux import FluxForm
from .grid import start_values
from .limiters import Limiter
from .limits import safe_step
from .march import march
from .planning import ROUNDING, Plan, plan
from .runge_kutta import RK3B, RK4, runge_kutta_steps
from .upwind import Upwind

MAX_SNAPSHOT_VALUES = 50_000_000  # 400 MB


def solve_rk4(question: Question, *, dx: float | None = None, dt: float | None = None) -> Answer:
    """First-order upwind with the classical Runge-Kutta method."""
    return _solve(question, "rk4", dx, dt)


def solve_bdf2(question: Question, *, dx: float | None = None, dt: float | None = None) -> Answer:
    """First-order upwind with the implicit method BDF2."""
    return _solve(question, "bdf2", dx, dt)


def solve_rk3b(
    question: Question,
    *,
    dx: float | None = None,
    dt: float | None = None,
    limiter: str | Limiter = "koren",
    closure: str = "bounded",
) -> Answer:
    """The limited flux form with the Runge-Kutta method RK3b."""
    return _solve(question, "rk3b", dx, dt, limiter=limiter, closure=closure)


def snapshots(
    model: FluidModel,
    t: ArrayLike,
    method: str = "rk4",
    *,
    dx: float | None = None,
    dt: float | None = None,
    exit_state: int | None = None,
    progress: bool = True,
    **options: Any,
) -> tuple[Array, Array]:
    """The levels of a scheme's own grid, and K there, with axes (level, time, state).

    The grid covers the whole buffer, or as much of an infinite one as can empty by the last time.
    The options are those of `first_passage`. A single time gives K no time axis.
    """
    t, exits = real_array("t", t), exit_weights(checked_model(model), exit_state)
    if not t.size or t.min() < 0:
        raise ValueError("t is empty or holds a negative time. Pass times of 0 or more.")
    for option in options:
        if method != "rk3b" or option not in ("limiter", "closure"):
            raise TypeError(f"method {method!r} takes no option {option!r}. Leave it out.")
    top = min(model.capacity, max(-model.rates.min(), 0) * t.max())
    run = plan(model, top, t, method, dx=dx, dt=dt, cut=False)
    times, order = np.unique(t, return_inverse=True)
    space = _space(model, run, options)
    if len(space.levels) * t.size * model.states > MAX_SNAPSHOT_VALUES:
        raise ValueError(
            f"t asks for {t.size:,} snapshots of {run.grid.cells:,} cells, and the limit is "
            f"{MAX_SNAPSHOT_VALUES:,} values. Pass fewer times or a larger dx."
        )
    _warn(model, run, stacklevel=3)
    unused_law = np.full(model.states, 1 / model.states)
    K = _run(Question(model, space.levels, times, unused_law, exits, progress), run, space)
    return space.levels, K[:, order.reshape(t.shape)]


def _solve(
    question: Question, method: str, dx: float | None, dt: float | None, **options: Any
) -> Answer:
    run = plan(question.model, question.x, question.t, method, dx=dx, dt=dt)
    space = _space(question.model, run, options)
    _warn(question.model, run, stacklevel=5)
    K = _run(question, run, space)
    settings = {"dx": run.grid.dx, "dt": run.dt, **options}
    return Answer(K @ question.initial, K, work=run.steps, settings=settings)


def _space(model: FluidModel, run: Plan, options: dict[str, Any]) -> Upwind | FluxForm:
    return FluxForm(model, run.grid, **options) if run.method == "rk3b" else Upwind(model, run.grid)


def _run(question: Question, run: Plan, space: Upwind | FluxForm) -> Array:
    K = start_values(question.model, len(space.levels), question.exits)
    if isinstance(space, FluxForm):
        steps = runge_kutta_steps(RK3B, space.slope, K, run.dt)
    elif run.method == "rk4":
        steps = runge_kutta_steps(RK4, space.slope, K, run.dt)
    else:
        steps = bdf2_steps(space.matrix(), K, run.dt)
    return march(question, run, space.levels, K, steps)


def _warn(model: FluidModel, run: Plan, stacklevel: int) -> None:
    limit = safe_step(model, run.grid.dx, run.method)
    if run.method != "bdf2" and run.steps and run.dt * ROUNDING > limit:
        message = (
            f"dt = {run.dt:.4g} is above {limit:.4g}, the safe limit of {run.method!r} at "
            f"dx = {run.grid.dx:.4g}, so K may leave [0, 1] or blow up. Omit dt for a safe step."
        )
        warnings.warn(message, StabilityWarning, stacklevel=stacklevel)
    if run.coarse:
        message = (
            f"dx defaults to {run.grid.dx:.3g}, to keep {run.method!r} quick and stable, but this "
            "model has finer detail, so the curve may be smeared. Pass a smaller dx, or use "
            "method='auto'."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=stacklevel)
