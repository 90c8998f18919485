"""Smooth problems with known solutions, on which the formal orders show."""

from itertools import islice

import numpy as np
from scipy.linalg import expm

import fluidfpt_lite as ff


def after(steps, count):
    return next(islice(steps, count - 1, None))


def orders(errors):
    """The observed orders between successive halvings."""
    return np.log2(np.divide(errors[:-1], errors[1:]))


MODEL = ff.FluidModel([[-1, 1], [2, -2]], [1, -2], 10)


def exponential_solution(x, t, s=-0.3):
    """exp(s x) exp((Q + s R) t) 1 solves the PDE, boundaries apart, and is monotone in x."""
    return np.outer(np.exp(s * x), expm((MODEL.Q + s * np.diag(MODEL.rates)) * t).sum(axis=1))


def cell_averaged(levels, dx, t, s=-0.3):
    return exponential_solution(levels, t, s) * np.sinh(s * dx / 2) / (s * dx / 2)
