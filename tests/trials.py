"""Questions on generated models, with answers from the oracles: the test bed of `auto`."""

import warnings
from dataclasses import dataclass

import numpy as np

import fluidfpt_lite as ff

from .cases import FEATURES, random_model, with_diagonal
from .oracles import by_lattice, by_wedges, first_echo

ECHOES = "echoes off the ceiling"
TWELVE = "twelve states"
FAMILIES = [*FEATURES, ECHOES, TWELVE]
MOST_TICKS = 2500  # the cost of the wedge oracle grows as the square of this


@dataclass
class Trial:
    model: ff.FluidModel
    x: float
    initial: np.ndarray
    t: np.ndarray
    K: np.ndarray

    @property
    def exact(self):
        return self.K @ self.initial

    def solve(self, **options):
        """The result, and whether it came with a warning."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ff.AccuracyWarning)
            result = ff.first_passage(self.model, self.x, self.t, initial=self.initial, **options)
        return result, bool(caught)


def trial(family, seed):
    if family == ECHOES:
        return _echo_trial(seed)
    model, x, initial = _twelve_states(seed) if family == TWELVE else random_model(family, seed)
    t = _hard_times(model, x, np.random.default_rng(seed))
    return Trial(model, x, initial, t, by_wedges(model, x, t))


def _twelve_states(seed):
    rng = np.random.default_rng(seed)
    Q = with_diagonal(rng.exponential(0.3, (12, 12)) * (rng.random((12, 12)) < 0.4))
    return ff.FluidModel(Q, rng.normal(-0.5, 2, 12), 10), 3.0, rng.dirichlet(np.ones(12))


def _hard_times(model, x, rng):
    """On every jump, ever closer on both sides, halfway between jumps, and at random."""
    jumps = np.unique(x / -model.rates[model.rates < 0])
    offsets = np.r_[0, 1e-2, 1e-4, 1e-7, -1e-2, -1e-4, -1e-7]
    last = min(first_echo(model, x), MOST_TICKS / -model.Q.min(), 40 * jumps[0])
    spread = last * rng.uniform(0, 1, 20)
    t = np.r_[np.outer(jumps, 1 + offsets).ravel(), (jumps[1:] + jumps[:-1]) / 2, spread, last]
    return np.unique(t[t <= last])


def _echo_trial(seed):
    """Whole rates and levels, so that every kink of every echo falls on a time that is asked."""
    rng = np.random.default_rng(seed)
    S, capacity = int(rng.integers(2, 6)), int(rng.choice([2, 4]))
    rates = np.r_[rng.choice([-2, -1]), rng.choice([1, 2]), rng.integers(-2, 3, S - 2)]
    model = ff.FluidModel(with_diagonal(rng.uniform(0.1, 1.5, (S, S)) / S), rates, capacity)
    x = int(rng.choice(np.arange(2, capacity + 1, 2)))
    K, uncertainty = by_lattice(model, x, 12)
    assert uncertainty.max() < 1e-9
    return Trial(model, x, rng.dirichlet(np.ones(S)), np.arange(1.0, 13), K)
