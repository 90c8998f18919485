"""The reference tables, and seeded random models with awkward features."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import fluidfpt_lite as ff


@dataclass(frozen=True)
class Case:
    name: str
    model: ff.FluidModel
    x: float
    initial: list | None
    t: np.ndarray
    cdf: np.ndarray
    uncertainty: np.ndarray
    jump_times: np.ndarray
    jump_masses: np.ndarray

    def __str__(self):
        return self.name

    def solve(self, method="auto", **options):
        return ff.first_passage(self.model, self.x, self.t, method, initial=self.initial, **options)


def _load(name):
    cases = []
    for row in json.loads((Path(__file__).parent / "reference" / name).read_text()):
        model = ff.FluidModel(row["Q"], row["rates"], row["capacity"] or math.inf)
        keys = ["t", "cdf", "uncertainty", "jump_times", "jump_masses"]
        arrays = [np.array(row[key]) for key in keys]
        cases.append(Case(row["name"], model, row["x"], row["initial"], *arrays))
    return cases


SMALL = _load("small_models.json")
LARGE = _load("large_models.json")
BY_NAME = {case.name: case for case in SMALL + LARGE}

FEATURES = [
    "nothing special",
    "a zero rate",
    "equal rates",
    "rates equal but for rounding",
    "rates within 1e-3",
    "rates within 1e-9",
    "a rate of 1e-6",
    "widely spread rates",
    "Erlang phases",
    "an absorbing state",
    "two time scales",
    "zero drift",
    "upward drift",
    "a deep buffer",
    "an infinite buffer",
    "extreme units",
]


def with_diagonal(switching):
    switching = switching - np.diag(np.diag(switching))
    return switching - np.diag(switching.sum(axis=1))


def random_model(feature, seed):
    """Return a model of 3 to 6 states with the named feature, a start level and a start law."""
    rng = np.random.default_rng([FEATURES.index(feature), seed])
    S = int(rng.integers(3, 7))
    Q = rng.uniform(0.1, 1, (S, S)) * (rng.random((S, S)) < 0.7) / math.sqrt(S)
    Q += np.roll(np.eye(S), 1, axis=1) * rng.uniform(0.1, 0.5, (S, 1))  # a ring: irreducible
    signs = np.r_[-1, -1, 1, rng.choice([-1, 1], S - 3)]
    rates, capacity = signs * rng.uniform(0.4, 3, S), rng.uniform(2, 8)
    x = capacity * rng.uniform(0.1, 0.9)
    match feature:
        case "a zero rate":
            rates[1] = 0
        case "equal rates":
            rates[1] = rates[0]
        case "rates equal but for rounding":
            rates[:2], x, capacity = [-0.3, -(0.1 + 0.2)], x / 5, capacity / 5
        case "rates within 1e-3" | "rates within 1e-9":
            rates[1] = rates[0] * (1 + float(feature.split()[-1]))
        case "a rate of 1e-6":
            rates[1] = rng.choice([-1e-6, 1e-6])
        case "widely spread rates":
            rates[1:] *= 10 ** rng.uniform(-2, 1, S - 1)
        case "Erlang phases":
            Q, rates[:-1] = np.roll(np.eye(S), 1, axis=1) * rng.uniform(0.5, 3), rates[0]
        case "an absorbing state":
            Q[-1], rates[-1] = 0, rng.choice([0, rates[-1]])
        case "two time scales":
            pair = rng.choice(S, 2, replace=False)
            Q[pair[0], pair[1]] = 10 ** rng.uniform(2, 3)
            Q[pair[1], pair[0]] *= 10 ** rng.choice([0, 2.5])
        case "zero drift" | "upward drift":
            rates -= ff.FluidModel(with_diagonal(Q), rates, 1).drift
            rates -= (feature == "upward drift") * rates.min() * rng.uniform(0.1, 0.5)
            capacity = rng.choice([capacity, math.inf])
        case "a deep buffer":
            x, capacity = 30 * x, 1000 * capacity
        case "an infinite buffer":
            capacity = math.inf
        case "extreme units":
            time, volume = 10.0 ** rng.integers(-12, 13, 2)
            Q, rates, x, capacity = Q / time, rates * volume / time, x * volume, capacity * volume
    order = rng.permutation(S)
    model = ff.FluidModel(with_diagonal(Q)[np.ix_(order, order)], rates[order], capacity)
    return model, float(x), rng.dirichlet(np.ones(S))
