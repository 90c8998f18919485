"""Explicit Runge-Kutta methods, each given by its tableau."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import Array, real_array


@dataclass(frozen=True)
class Tableau:
    """Stage i starts from the earlier slopes weighted by ``a[i]``; ``b`` weights the step."""

    a: Sequence[Sequence[float]]
    b: Sequence[float]

    def __post_init__(self) -> None:
        stages = real_array("b", self.b).size
        shapes = [real_array("a", row).shape for row in self.a]
        if not stages or shapes != [(i,) for i in range(stages)]:
            raise ValueError(
                "a does not fit b. Give a one row for each weight in b, with 0, 1, 2, ... entries."
            )

    def growth(self, z: ArrayLike) -> NDArray[Any]:
        """The factor by which one step multiplies a solution of y' = λy, where z = λ dt."""
        z = np.asarray(z) + 0.0
        return next(runge_kutta_steps(self, lambda y: z * y, np.ones_like(z), 1.0))


EULER = Tableau(a=((),), b=(1,))
RK3B = Tableau(a=((), (1,), (1 / 4, 1 / 4)), b=(1 / 6, 1 / 6, 2 / 3))
RK4 = Tableau(a=((), (1 / 2,), (0, 1 / 2), (0, 0, 1)), b=(1 / 6, 1 / 3, 1 / 3, 1 / 6))


def runge_kutta_steps(
    tableau: Tableau, slope: Callable[[Array], Array], K: Array, dt: float
) -> Iterator[Array]:
    """Yield K after each step of dK/dt = slope(K), without end."""
    # K and its slopes share one array, so that each weighted sum is a single product.
    terms = np.empty((1 + len(tableau.b), *K.shape), np.result_type(K, float))
    flat = terms.reshape(len(terms), -1)
    sums = [np.r_[1, dt * np.array(row)] for row in (*tableau.a[1:], tableau.b)]
    while True:
        terms[0] = K
        for i, weights in enumerate(sums, start=1):
            terms[i] = slope(K)
            K = np.dot(weights, flat[: i + 1]).reshape(K.shape)  # K + dt * (weighted slopes)
        yield K
