"""`first_passage`: check the question, pick the method, shape the result."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import simulation
from .checks import Array, real_array
from .model import FluidModel
from .pde.methods import solve_bdf2, solve_rk3b, solve_rk4
from .question import Answer, Question, exit_weights, levels, start_law
from .result import PassageResult
from .transform import abate_whitt, auto, den_iseger

# A method is a function of a Question; its keyword-only parameters are its options.
METHODS: dict[str, Callable[..., Answer]] = {
    "auto": auto.solve,
    "rk4": solve_rk4,
    "bdf2": solve_bdf2,
    "rk3b": solve_rk3b,
    "abate-whitt": abate_whitt.solve,
    "den-iseger": den_iseger.solve,
    "simulation": simulation.solve,
}

MAX_VALUES = 50_000_000  # levels x times x states: 400 MB


def first_passage(
    model: FluidModel,
    x: ArrayLike,
    t: ArrayLike,
    method: str = "auto",
    *,
    initial: ArrayLike | None = None,
    exit_state: int | None = None,
    progress: bool = True,
    **options: Any,
) -> PassageResult:
    """The probability that the buffer, started at level ``x``, has been empty by time ``t``.

    Parameters
    ----------
    model
        The buffer and its Markov chain.
    x, t
        Start levels and times: numbers or arrays, in any order. The distribution function
        includes a jump at the jump's own time, and is 0 for ``t < 0``. With ``method="auto"``,
        ``t = inf`` gives the probability of ever emptying.
    method
        ``"auto"`` meets a tolerance with nothing to tune. The PDE schemes ``"rk4"``, ``"bdf2"``
        and ``"rk3b"`` and the inversions ``"abate-whitt"`` and ``"den-iseger"`` return what the
        algorithm computed, errors and all. ``"simulation"`` averages exact sample paths.
    initial
        The start state's index, or a probability vector. By default, the stationary law.
    exit_state
        Count only the paths that empty in this state.
    progress
        Whether work that lasts more than two seconds shows a progress bar.
    **options
        ``"auto"``: ``tol`` (absolute, 1e-6 by default), ``executor``.
        ``"rk4"`` and ``"bdf2"``: ``dx``, ``dt``.
        ``"rk3b"``: ``dx``, ``dt``, ``limiter``, ``closure``.
        ``"abate-whitt"`` and ``"den-iseger"``: the algorithm's parameters, ``subtract_jumps``,
        ``executor``.
        ``"simulation"``: ``paths``, ``seed``, ``executor``.

    Examples
    --------
    >>> model = FluidModel(Q=[[-1, 1], [1, -1]], rates=[1, -2], capacity=10)
    >>> first_passage(model, x=5, t=[3, 10, 20]).cdf.round(4)
    array([0.0894, 0.5916, 0.8581])
    """
    solve = _solver(method, options)
    x, t = levels(model, x), real_array("t", t, allow_inf=True)
    law, exits = start_law(model, initial), exit_weights(model, exit_state)
    _check_request(model, x, t, method)
    question = Question(model, _distinct(x), _distinct(t[t >= 0]), law, exits, bool(progress))
    answer = solve(question, **options)
    arrange = partial(_arrange, question, x, t)
    return PassageResult(
        cdf=arrange(answer.cdf),
        error=None if answer.error is None else arrange(answer.error),
        _by_state=partial(arrange, answer.by_state),
        work=answer.work,
        settings=answer.settings,
        model=model,
        x=x,
        t=t,
        method=method,
        initial=law,
        exit_state=exit_state,
    )


def _solver(method: str, options: dict[str, Any]) -> Callable[..., Answer]:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method {method!r} is unknown. Choose from {_listed(METHODS)}.")
    for option in options:
        if option not in _options(method):
            takers = [name for name in METHODS if option in _options(name)]
            hint = f" {option!r} belongs to method {_listed(takers)}." if takers else ""
            raise TypeError(
                f"method {method!r} takes no option {option!r}. "
                f"Its options are {_listed(_options(method))}.{hint}"
            )
    return METHODS[method]


def _options(method: str) -> list[str]:
    return list(inspect.signature(METHODS[method]).parameters)[1:]


def _listed(names: Any) -> str:
    return ", ".join(map(repr, names))


def _check_request(model: FluidModel, x: Array, t: Array, method: str) -> None:
    if method != "auto" and np.isposinf(t).any():
        raise ValueError(
            f"t contains inf, which method {method!r} cannot reach. "
            "Use method='auto' for the probability of ever emptying."
        )
    if x.size * t.size * model.states > MAX_VALUES:
        raise ValueError(
            f"x and t ask for {x.size:,} levels by {t.size:,} times by {model.states} states, "
            f"and the limit is {MAX_VALUES:,} values. Ask for fewer in one call."
        )


def _distinct(values: Array) -> Array:
    """The values in order, without repeats. A method is never sent an empty question."""
    return np.unique(values) if values.size else np.zeros(1)


def _arrange(question: Question, x: Array, t: Array, table: Array | Callable[[], Array]) -> Array:
    """Put a method's table, indexed by distinct level and time, into the user's shapes."""
    table = table() if callable(table) else table
    rows, columns = np.searchsorted(question.x, x.ravel()), np.searchsorted(question.t, t.ravel())
    values = table[np.ix_(rows, columns)]
    values[:, t.ravel() < 0] = 0.0
    return values.reshape(x.shape + t.shape + table.shape[2:])[()]
