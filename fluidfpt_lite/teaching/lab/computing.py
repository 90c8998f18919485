"""Run a setting's jobs, keeping their results so that a small change costs little."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...checks import AccuracyWarning, Array, StabilityWarning
from ...question import start_law
from ...result import PassageResult
from ...simulation import SamplePath
from . import jobs
from .jobs import Job
from .setting import Setting

KEPT = 60  # results; of those for K, which are large, only the latest


@dataclass(frozen=True)
class Done:
    """A job, its result, and what it warned of. If it failed: no result, and why."""

    job: Job
    value: Any
    note: str


@dataclass(frozen=True)
class Outcome:
    """All that the picture shows. K and the sample paths are computed on first use."""

    setting: Setting
    curves: dict[str, Done]  #: "reference" first, then the ticked methods
    _run: Callable[[Job], Done]

    @cached_property
    def field(self) -> Done:
        """K, by the first ticked scheme that ran to the end."""
        *ticked, spare = jobs.fields(self.setting)
        return self._run(next((job for job in ticked if job.method in self.results), spare))

    @cached_property
    def sample(self) -> Done:
        return self._run(jobs.paths(self.setting))

    @property
    def results(self) -> dict[str, PassageResult]:
        """The curves that could be computed."""
        return {name: done.value for name, done in self.curves.items() if done.value is not None}

    @property
    def errors(self) -> dict[str, Array]:
        """The distance of each ticked method from the reference, at each time."""
        (_, reference), *others = self.results.items()
        return {name: np.abs(result.cdf - reference.cdf) for name, result in others}

    @property
    def paths(self) -> list[SamplePath]:
        return self.sample.value or []

    def surface(self) -> tuple[Array, Array]:
        """The scheme's levels, and K for the chosen start, with axes (level, time)."""
        levels, K = self.field.value
        return levels, K @ start_law(self.setting.model, self.setting.initial)


class Bench:
    """Computes outcomes, and remembers the pieces of recent ones."""

    def __init__(self) -> None:
        self._kept: dict[Job, Done] = {}

    def seconds(self, setting: Setting) -> dict[str, float]:
        """A forecast for each piece of ``setting``. What is kept, or will be refused, is free."""
        needed: dict[str, Job] = {**_curves(setting), "sample paths": jobs.paths(setting)}
        costs = {name: self._cost(job) for name, job in needed.items()}
        # K falls to the spare scheme if the ticked ones fail, which shows only once they have run.
        first, spare = (jobs.fields(setting)[k] for k in (0, -1))
        done = self._kept.get(needed.get(first.method, spare))
        candidates = [first] if done and done.value is not None else [first, spare]
        return costs | {"the map of K": max(map(self._cost, candidates))}

    def compute(self, setting: Setting) -> Outcome:
        """Run what is needed. Only a failure of the reference raises ``ValueError``."""
        curves: dict[str, Done] = {}
        for name, job in _curves(setting).items():
            curves[name] = self._run(job)
            if curves["reference"].value is None:
                raise ValueError(f"There is no reference. {curves['reference'].note}")
        return Outcome(setting, curves, self._run)

    def _cost(self, job: Job) -> float:
        seconds = 0.0 if job in self._kept else jobs.forecast(job)
        return seconds if math.isfinite(seconds) else 0.0

    def _run(self, job: Job) -> Done:
        done = self._kept.pop(job, None) or _attempt(job)
        others = list(self._kept.items())[1 - KEPT :]
        if isinstance(job, jobs.Field):
            others = [pair for pair in others if not isinstance(pair[0], jobs.Field)]
        self._kept = dict([*others, (job, done)])
        return done


def _curves(setting: Setting) -> dict[str, jobs.Curve]:
    ticked = {name: jobs.curve(setting, name) for name in setting.methods}
    return {"reference": jobs.reference(setting), **ticked}


def _attempt(job: Job) -> Done:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        warnings.simplefilter("always", StabilityWarning)
        try:
            value = job.run()
        except ValueError as error:
            return Done(job, None, _first_sentence(error))
    return Done(job, value, " ".join(dict.fromkeys(_first_sentence(w.message) for w in caught)))


def _first_sentence(message: object) -> str:
    """The cause. The cure that follows names arguments, which the laboratory's user cannot pass."""
    return str(message).split(". ")[0].removesuffix(".") + "."
