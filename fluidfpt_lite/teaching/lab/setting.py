"""One position of all the laboratory's controls."""

from dataclasses import dataclass

from ...checks import number, positive
from ...model import FluidModel
from ...question import levels, start_law

METHODS = ("rk4", "bdf2", "rk3b", "abate-whitt", "den-iseger", "simulation")
SCHEMES = METHODS[:3]


@dataclass(frozen=True)
class Setting:
    """A question and the methods to put it to. Vary one with ``dataclasses.replace``."""

    model: FluidModel
    x: float
    horizon: float
    dx: float
    courant: float = 0.4  #: max|r| dt / dx, which sets the step of all three schemes
    methods: tuple[str, ...] = ("rk4", "rk3b")
    initial: int | None = None  #: the start state; by default, the stationary law

    def __post_init__(self) -> None:
        object.__setattr__(self, "x", float(levels(self.model, number("x", self.x))))
        for name in ("horizon", "dx", "courant"):
            object.__setattr__(self, name, positive(name, getattr(self, name)))
        start_law(self.model, self.initial)
        if not set(self.methods) <= set(METHODS):
            raise ValueError(f"methods is {self.methods!r}. Pass a tuple from {METHODS}.")
