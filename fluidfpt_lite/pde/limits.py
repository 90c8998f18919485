"""How long a time step may be."""

import math

import numpy as np

from ..checks import positive
from ..model import FluidModel
from ..question import checked_model

METHODS = ("rk4", "bdf2", "rk3b")


def checked_method(method: str) -> str:
    """Return ``method``, if it names a PDE scheme."""
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method {method!r} is no PDE scheme. Pass 'rk4', 'bdf2' or 'rk3b'.")
    return method


def paper_step(model: FluidModel, dx: float, method: str = "rk4") -> float:
    """The paper's step, which ignores Q: ``dx / max|r|``, or a quarter of that for ``"rk3b"``."""
    courant = 1 / 4 if checked_method(method) == "rk3b" else 1
    fastest = float(np.abs(checked_model(model).rates).max())
    return courant * positive("dx", dx) / fastest if fastest else math.inf


def safe_step(model: FluidModel, dx: float, method: str = "rk4") -> float:
    """The longest step that is proved to keep K in [0, 1], whatever Q is.

    ``"bdf2"`` is stable at any step, but beyond this one it may overshoot.
    """
    speed, leave = np.abs(checked_model(model).rates), -np.diag(model.Q)
    hop = speed / positive("dx", dx)
    rate = {"rk4": hop + leave, "rk3b": 2 * hop + leave, "bdf2": 2 * (hop + leave)}
    fastest = float(rate[checked_method(method)].max())
    return 1 / fastest if fastest else math.inf
