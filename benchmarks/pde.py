"""The cost of a step of the PDE schemes. Run with ``python -m benchmarks.pde``."""

import math
import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import fluidfpt_lite as ff
from fluidfpt_lite import pde
from fluidfpt_lite.checks import Array

from .clock import least_time

METHODS = ("rk4", "rk3b", "bdf2")


def steps(model: ff.FluidModel, cells: int, method: str) -> Iterator[Array]:
    grid = pde.Grid(model.capacity / cells, cells)
    dt = pde.safe_step(model, grid.dx, method)
    if method == "rk3b":
        slope = pde.FluxForm(model, grid).slope
        return pde.runge_kutta_steps(pde.RK3B, slope, pde.start_values(model, cells + 2), dt)
    scheme, K = pde.Upwind(model, grid), pde.start_values(model, cells + 1)
    if method == "bdf2":
        return pde.bdf2_steps(scheme.matrix(), K, dt)
    return pde.runge_kutta_steps(pde.RK4, scheme.slope, K, dt)


def step_time(model: ff.FluidModel, cells: int, method: str) -> float:
    return least_time(partial(next, steps(model, cells, method)))


def ring(states: int) -> ff.FluidModel:
    """Example 3 with its rates over 20, repeated round a longer ring."""
    turn = np.roll(np.eye(states), 1, axis=1)
    rates = np.resize(ff.examples.example3(slowdown=20).model.rates, states)
    return ff.FluidModel((turn + turn.T) / 2 - np.eye(states), rates, 10)


def against_the_assembled_matrix() -> None:
    model = ff.examples.example4(slowdown=20).model
    A, start = pde.Upwind(model, pde.Grid(0.05, 200)).matrix(), pde.start_values(model, 201)
    dt = pde.safe_step(model, 0.05)
    assembled = pde.runge_kutta_steps(pde.RK4, lambda K: A @ K, start.ravel(), dt)
    np.testing.assert_allclose(next(assembled), next(steps(model, 200, "rk4")).ravel(), atol=1e-14)
    slow, fast = least_time(partial(next, assembled)), step_time(model, 200, "rk4")
    print("An RK4 step on Example 4 (rates / 20, dx = 0.05)")
    print(f"  assembled {1e3 * slow:.2f} ms, rk4 {1e3 * fast:.2f} ms: {slow / fast:.1f} times")


def scaling() -> None:
    two = ff.examples.example1().model
    pairs = {
        "Example 1, 1,000 to 10,000 cells": [(two, 1000), (two, 10_000)],
        "ring of 100, 200 to 2,000 cells": [(ring(100), 200), (ring(100), 2000)],
        "200 cells, ring of 100 to 1,000": [(ring(100), 200), (ring(1000), 200)],
    }
    print("A step at ten times the size (an exponent of 1 is linear growth)")
    for name, sizes in pairs.items():
        for method in METHODS:
            small, large = (step_time(model, cells, method) for model, cells in sizes)
            growth = f"exponent {math.log10(large / small):.2f}"
            print(f"  {name:33} {method:4} {1e3 * small:6.3f} to {1e3 * large:6.3f} ms, {growth}")


def the_papers_runs() -> None:
    runs = [
        ("1", ff.examples.example1(), 0.01, 0.01),
        ("2", ff.examples.example2(), 0.005, 0.1),
        ("3", ff.examples.example3(slowdown=20), 0.05, 0.5),
        ("4", ff.examples.example4(slowdown=20), 0.05, 0.2),
    ]
    print("Whole runs at the paper's dx and dt")
    for name, example, *spacings in runs:
        model, t = example.model, np.linspace(0, example.horizon, 201)
        for method, dx in zip(("rk4", "rk3b"), spacings, strict=True):
            dt = pde.paper_step(model, dx, method)
            plan, start = pde.plan(model, example.x, t, method, dx=dx, dt=dt), time.process_time()
            with warnings.catch_warnings(action="ignore", category=ff.StabilityWarning):
                ff.first_passage(model, example.x, t, method, dx=dx, dt=dt, progress=False)
            print(
                f"  Example {name} {method:4} dx = {dx:<5} {plan.steps:6,} steps "
                f"{time.process_time() - start:5.1f} s (forecast {plan.seconds:.1f} s)"
            )


def an_explorers_frame() -> None:
    from fluidfpt_lite.teaching import figures

    model, t = ff.examples.example1().model, np.linspace(0, 10, 201)

    def draw() -> None:
        with figures.canvas(3.6, {}) as (drawing, ax):
            ax.plot(t, np.tanh(t))
            figures.png(figures.pixels(drawing))

    print(f"An explorer's frame: drawing one curve takes {1e3 * least_time(draw):.0f} ms")
    for method, dx in [("rk4", 0.02), ("bdf2", 0.02), ("rk3b", 0.2)]:
        seconds = least_time(partial(ff.first_passage, model, 5, t, method, dx=dx))
        print(f"  {method:4} on Example 1 to t = 10 with dx = {dx}: {1e3 * seconds:.0f} ms")


if __name__ == "__main__":
    against_the_assembled_matrix()
    scaling()
    the_papers_runs()
    an_explorers_frame()
