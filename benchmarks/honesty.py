"""How often the default method's true error exceeds its estimate, on generated models.

Run as ``python -m benchmarks.honesty``. docs/error-control.md explains the figures.
"""

import argparse
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from fluidfpt_lite.checks import Array
from tests.trials import FAMILIES, trial

FIRST_SEED = 2000  # no constant of the method was chosen with these models in view
ORACLE = 2e-11  # the independent answers are good to about this
ALONE = 3  # times of each model that are also asked in calls of their own


def judge(family: str, seed: int, tol: float) -> tuple[Array, Array, int]:
    """One model's true and estimated errors, and the transform values of its main call.

    A time that is asked alone gains nothing from the terms that harder times call for.
    """
    case = trial(family, seed)
    picks = np.random.default_rng(seed).choice(len(case.t), ALONE, replace=False)
    cases = [case] + [replace(case, t=case.t[[k]], K=case.K[[k]]) for k in picks]
    results = [each.solve(tol=tol)[0] for each in cases]
    true = [np.abs(result.cdf - each.exact) for result, each in zip(results, cases, strict=True)]
    return np.concatenate(true), np.concatenate([r.error for r in results]), results[0].work


def row(name: str, judged: list[tuple[Array, Array, int]], tol: float) -> str:
    """One line of the table."""
    true, estimate = (np.concatenate([model[k] for model in judged]) for k in (0, 1))
    ratio = true / (estimate + ORACLE)
    warned = sum(bool((model[1] > tol).any()) for model in judged)
    silent = np.sum((true > tol) & (estimate <= tol))
    work = np.median([model[2] for model in judged])
    cells = [name, len(judged), f"{len(true):,}", warned, silent, np.sum(ratio > 1)]
    cells += [f"{ratio.max():.2f}", f"{true.max():.0e}", f"{work:,.0f}"]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    """Print the table, as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=30, help="models of each family")
    parser.add_argument("--tol", type=float, default=1e-6)
    options = parser.parse_args()
    print(
        "| family | models | values | models that warned | silent misses | true > estimate "
        "| largest true / estimate | largest true error | median transform values |"
    )
    print("| --- " * 9 + "|")
    everything, seeds = [], range(FIRST_SEED, FIRST_SEED + options.models)
    with threadpool_limits(1):
        for family in FAMILIES:
            judged = [judge(family, seed, options.tol) for seed in seeds]
            print(row(family, judged, options.tol), flush=True)
            everything += judged
    print(row("**all**", everything, options.tol))


if __name__ == "__main__":
    main()
