from functools import partial

import numpy as np
import pytest

import fluidfpt_lite as ff
from fluidfpt_lite import pde
from fluidfpt_lite.pde import bdf2
from tests.pde.smooth import MODEL, after, orders

SCHEME = pde.Upwind(MODEL, pde.Grid(1, 10))
START = pde.start_values(MODEL, 11)


@pytest.mark.parametrize(
    ("steps", "order"),
    [
        (partial(pde.runge_kutta_steps, pde.EULER, SCHEME.slope), 1),
        (partial(pde.bdf2_steps, SCHEME.matrix()), 2),
        (partial(pde.runge_kutta_steps, pde.RK3B, SCHEME.slope), 3),
        (partial(pde.runge_kutta_steps, pde.RK4, SCHEME.slope), 4),
    ],
)
def test_order_in_time(steps, order):
    exact = SCHEME.exact_step(START, 2)
    errors = [np.abs(after(steps(START, 2 / n), n) - exact).max() for n in (80, 160, 320)]
    np.testing.assert_allclose(orders(errors), order, atol=0.1)


@pytest.mark.parametrize(("tableau", "order"), [(pde.RK3B, 3), (pde.RK4, 4)])
def test_order_on_a_nonlinear_equation(tableau, order):
    steps = partial(pde.runge_kutta_steps, tableau, lambda y: -(y**3), np.ones(1))
    errors = [abs(after(steps(4 / n), n)[0] - 1 / 3) for n in (400, 800)]
    np.testing.assert_allclose(orders(errors), order, atol=0.2)


def test_growth_factor_is_the_taylor_polynomial():
    z = np.array([[-1, 2j], [0.5 - 1j, -3]])
    np.testing.assert_allclose(pde.RK4.growth(z), 1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24)
    assert pde.RK3B.growth(-1) == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("a", "b"), [([[], [1]], [1]), ([[0, 0], [1, 0]], [0.5, 0.5]), ([], []), ([[]], [np.nan])]
)
def test_bad_tableaux(a, b):
    with pytest.raises(ValueError, match=r"^[ab] "):
        pde.Tableau(a, b)


def test_steps_leave_their_input_and_earlier_outputs_alone():
    K = START.copy()
    for steps in (
        pde.runge_kutta_steps(pde.RK4, SCHEME.slope, K, 0.1),
        pde.bdf2_steps(SCHEME.matrix(), K, 0.1),
    ):
        first = next(steps)
        kept = first.copy()
        after(steps, 3)
        np.testing.assert_array_equal(first, kept)
        np.testing.assert_array_equal(K, START)


def test_bdf2_factorises_once(monkeypatch):
    calls, splu = [], bdf2.splu
    monkeypatch.setattr(bdf2, "splu", lambda *a, **k: calls.append(1) or splu(*a, **k))
    assert ff.first_passage(MODEL, 5, [1, 2.2, 7], "bdf2", dx=0.5, dt=0.1).work == 70
    assert len(calls) == 1


@pytest.mark.parametrize("example", [ff.examples.example2, ff.examples.example4])
def test_bdf2_factors_grow_linearly_with_the_cells(example, monkeypatch):
    factors, splu = [], bdf2.splu
    monkeypatch.setattr(bdf2, "splu", lambda *a, **k: factors.append(splu(*a, **k)) or factors[-1])
    for dx in (0.5, 0.125):
        pde.snapshots(example().model, 0.01, "bdf2", dx=dx, dt=0.01)
    assert factors[1].nnz < 4.2 * factors[0].nnz


def test_bdf2_with_a_sparse_generator_converges_to_the_exact_step():
    model = ff.examples.example3(slowdown=20).model
    scheme, K = pde.Upwind(model, pde.Grid(1, 10)), pde.start_values(model, 11)
    error = after(pde.bdf2_steps(scheme.matrix(), K, 0.005), 200) - scheme.exact_step(K, 1)
    assert np.abs(error).max() < 2e-4


def test_bdf2_start_up_is_bounded_at_any_step_but_later_steps_overshoot():
    _, K = pde.snapshots(MODEL, np.arange(1, 9) * 50, "bdf2", dx=0.1, dt=50)
    assert 0 <= K[:, 0].min() <= K[:, 0].max() <= 1
    assert 1.001 < K.max() < 1.1
