"""Matrices whose entries are power series in w, cut off after a fixed power."""

from typing import Any

import numpy as np


class PowerSeries(np.ndarray):
    """An array whose first axis holds the coefficients of 1, w, w^2 and so on.

    The transform's code expects one value of w on each layer of that axis. It adds, multiplies
    matrices, divides and asks for ``w**0``, and nothing more. Given this class in place of
    numbers, the same code returns Taylor coefficients, with no error but rounding.
    """

    __array_priority__ = 1.0  # so that np.concatenate keeps the class

    def __matmul__(self, other: Any) -> Any:
        a, b = np.asarray(self), np.asarray(other)
        terms = [(a[: k + 1] @ b[k::-1]).sum(axis=0) for k in range(len(a))]
        return np.array(terms).view(PowerSeries)

    def __truediv__(self, other: Any) -> Any:
        quotient, b = np.array(self), np.asarray(other)
        for k in range(len(b)):  # solve quotient * b = self, one power at a time
            quotient[k] = (quotient[k] - (quotient[:k] * b[k:0:-1]).sum(axis=0)) / b[0]
        return quotient.view(PowerSeries)

    def __pow__(self, exponent: Any, modulus: Any = None) -> Any:
        if exponent != 0:
            return NotImplemented
        one = np.zeros_like(self)
        one[0] = 1
        return one
