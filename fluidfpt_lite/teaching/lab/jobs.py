"""The calls to the package that a setting needs, each with a forecast of its cost."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...checks import Array
from ...model import FluidModel
from ...passage import first_passage
from ...pde import plan, snapshots
from ...question import start_law
from ...simulation import sample_path
from .setting import SCHEMES, Setting

TIMES = 201
PATHS, REFERENCE_PATHS = 10_000, 250_000
SHOWN_PATHS, SHOWN_SWITCHES = 6, 10_000  # the most that the first panel draws
# Transform values for all the times. For "auto" it is only typical: the tolerance decides.
VALUES = {"auto": 2000, "abate-whitt": 28 * TIMES, "den-iseger": 64 * TIMES}


@dataclass(frozen=True)
class Job:
    """One call. It holds only what its result depends on, so equal jobs can share a result."""

    model: FluidModel
    horizon: float
    method: str = ""
    options: tuple[tuple[str, Any], ...] = ()
    x: float = 0.0

    @property
    def t(self) -> Array:
        return np.linspace(0, self.horizon, TIMES)

    def run(self) -> Any:
        raise NotImplementedError

    def seconds(self) -> float:
        """A rough forecast for a laptop. Raises ``ValueError`` if the call would be refused."""
        raise NotImplementedError


class Curve(Job):
    """The distribution function, by one method."""

    def run(self) -> Any:
        options = dict(self.options)
        return first_passage(self.model, self.x, self.t, self.method, progress=False, **options)

    def seconds(self) -> float:
        options, S = dict(self.options), self.model.states
        if self.method in VALUES:
            return VALUES[self.method] * (3e-6 + 1e-6 * S**2 + 1e-8 * S**3)
        if self.method in SCHEMES:
            dx, dt = options["dx"], options.get("dt")
            return plan(self.model, self.x, self.t, self.method, dx=dx, dt=dt).seconds
        each = switches(self.model, options.get("initial"), self.horizon)
        return each * (4e-5 + 6e-8 * options["paths"])


class Field(Job):
    """K at every level and time, by one scheme."""

    def run(self) -> Any:
        return snapshots(self.model, self.t, self.method, progress=False, **dict(self.options))

    def seconds(self) -> float:
        top = min(self.model.capacity, max(-self.model.rates.min(), 0) * self.horizon)
        run = plan(self.model, top, self.t, self.method, cut=False, **dict(self.options))
        return run.seconds + 3e-8 * run.grid.cells * TIMES * self.model.states


class Paths(Job):
    """A few sample paths: fewer if the chain switches very often, or even none."""

    @property
    def count(self) -> int:
        return min(SHOWN_PATHS, int(SHOWN_SWITCHES / self._switches()))

    def run(self) -> Any:
        start = dict(self.options)
        seeds = range(self.count)
        return [sample_path(self.model, self.x, self.horizon, seed=k, **start) for k in seeds]

    def seconds(self) -> float:
        return 3e-5 * self.count * self._switches()

    def _switches(self) -> float:
        return switches(self.model, dict(self.options).get("initial"), self.horizon)


def switches(model: FluidModel, initial: int | None, horizon: float) -> float:
    """About how many stays one path has, from the time spent in each state up to the horizon."""
    leave = -np.diag(model.Q)
    window = min(horizon, 1e10 / leave.max()) if leave.any() else 0.0
    share = np.linalg.solve(np.eye(model.states) - window * model.Q.T, start_law(model, initial))
    return 1 + horizon * max(float(share @ leave), 0.0)


def forecast(job: Job) -> float:
    """The seconds that ``job`` may take: infinite if it will be refused."""
    try:
        return job.seconds()
    except ValueError:
        return math.inf


def curve(setting: Setting, method: str, **options: Any) -> Curve:
    """The job for one method, with the laboratory's options for it unless others are given."""
    if not options and method in SCHEMES:
        options = grid(setting)
    elif not options and method == "simulation":
        options = {"paths": PATHS, "seed": 1}
    pairs = (*options.items(), *_start(setting))
    return Curve(setting.model, setting.horizon, method, pairs, setting.x)


def reference(setting: Setting) -> Curve:
    """Method "auto", unless the chain is so large that a big simulation is much quicker."""
    exact = curve(setting, "auto", tol=1e-6)
    sampled = curve(setting, "simulation", paths=REFERENCE_PATHS, seed=0)
    return exact if exact.seconds() <= max(1.5, 2 * sampled.seconds()) else sampled


def fields(setting: Setting) -> list[Field]:
    """Jobs for K, to be tried in turn: each ticked scheme, then the cheaper one at a safe step."""
    model, horizon, options = setting.model, setting.horizon, tuple(grid(setting).items())
    ticked = [Field(model, horizon, name, options) for name in setting.methods if name in SCHEMES]
    spare = [Field(model, horizon, name, options[:1]) for name in ("rk4", "bdf2")]
    return [*ticked, min(spare, key=forecast)]


def paths(setting: Setting) -> Paths:
    return Paths(setting.model, setting.horizon, options=_start(setting), x=setting.x)


def grid(setting: Setting) -> dict[str, float]:
    """The spacing, lowered to divide the capacity, and the step that has the Courant number."""
    capacity, dx = setting.model.capacity, setting.dx
    if capacity / dx < 1e9:
        dx = capacity / max(2, math.ceil(capacity / dx - 1e-9))
    speed = float(np.abs(setting.model.rates).max())
    sizes = {"dx": dx, "dt": setting.courant * dx / speed} if speed else {"dx": dx}
    return {name: float(f"{size:.12g}") for name, size in sizes.items()}  # short, for printing


def _start(setting: Setting) -> tuple[tuple[str, Any], ...]:
    return () if setting.initial is None else (("initial", setting.initial),)
