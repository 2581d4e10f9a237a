import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import algencan

pytestmark = pytest.mark.filterwarnings("error")


def assert_solved(result, fun, calls=5000):
    assert result.success, result.message
    assert result.fun == pytest.approx(fun, rel=1e-6, abs=1e-6) and result.nfev <= calls


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("norm", [1, np.inf])
def test_piecewise_linear_models_agree_with_linprog(seed, norm):
    random = np.random.default_rng(seed)
    n, m, budget = 2 + seed, 25, random.uniform(0.3, 2)
    a, b = random.normal(size=(m, n)), random.normal(size=m)
    misses = np.eye(m) if norm == 1 else np.ones((m, 1))
    count = misses.shape[1]
    rows = np.block([[a, -a, -misses], [-a, a, -misses], [np.ones((1, 2 * n)), np.zeros((1, count))]])
    truth = linprog(np.r_[np.zeros(2 * n), np.ones(count)], rows, np.r_[b, -b, budget]).fun
    limit = {"type": "ineq", "fun": lambda x: budget - np.abs(x).sum()}
    assert_solved(algencan.minimize(lambda x: np.linalg.norm(a @ x - b, norm), np.zeros(n), constraints=limit), truth)


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
@pytest.mark.parametrize("has_gradient", [False, True])
def test_soft_thresholding(unit, has_gradient):
    seen = np.linspace(-2, 2.2, 8)
    gradient = (lambda x: unit * (x - seen + np.sign(x))) if has_gradient else None
    result = algencan.minimize(lambda x: unit * np.sum((x - seen) ** 2 / 2 + np.abs(x)), np.ones(8), jac=gradient)
    assert result.success and "kink in fun" in result.message
    assert_allclose(result.x, np.sign(seen) * np.maximum(np.abs(seen) - 1, 0), atol=1e-3)


@pytest.mark.parametrize("kind", ["eq", "ineq"])
def test_projection_on_a_diamond(kind):
    diamond = {"type": kind, "fun": lambda x: 1 - np.abs(x).sum()}
    result = algencan.minimize(lambda x: np.sum((x - [1.5, 0.2, -1]) ** 2), [0.1, 0.1, 0.1], constraints=diamond)
    assert_solved(result, 2 * 0.75**2 + 0.04)
    assert result.multipliers == pytest.approx([-1.5], abs=1e-3)


def test_a_store_with_losses_whose_kinks_bend_both_ways():
    price, sums = np.array([3, 1, 1.1, 2, 2.1, 5, 4.8, 2.5]), np.hstack([0.9 * np.tri(8), -np.tri(8) / 0.9])
    truth = linprog(np.r_[price, -price], np.vstack([sums, -sums]), np.full(16, 0.7), bounds=(0, 1)).fun
    level = {"type": "ineq", "fun": lambda p: 0.7 + np.outer([1, -1], np.cumsum(np.minimum(0.9 * p, p / 0.9))).ravel()}
    assert_solved(algencan.minimize(lambda p: price @ p, np.zeros(8), bounds=[(-1, 1)], constraints=level), truth)


def test_the_tip_of_a_cone():
    assert_solved(algencan.minimize(lambda x: 3 * np.hypot(x[0] - 1, x[1]) + x.sum(), [3, 2]), 1)


@pytest.mark.parametrize(
    "fun, x0, least",
    [
        (lambda x: x @ x - np.abs(x).sum(), [0, 0, 0], -0.75),
        (lambda x: 2 * abs(x[0] - x[1]) - abs(x.sum()) / 2 + x @ x / 2, [0, 0], -0.25),
        (lambda x: 3 * abs(x[0] - x[1]) + (x.sum() - 4) ** 2 / 10, [0, 0], 0),
        (lambda x: abs(x[0] - 1) / 4 + abs(x[1] - 2 * abs(x[0]) + 1), [0, -1], 0),
        (lambda x: abs(x[0] - 1) / 4 + abs(x[1] - 2 * abs(x[0]) + 1), [-1, 1.5], 0),
    ],
    ids=["roof", "ridge", "every axis rises", "0 is in the hull", "on the way"],
)
def test_a_kink_that_is_no_minimum_is_left(fun, x0, least):
    assert_solved(algencan.minimize(fun, x0), least)


def test_an_unfinished_solve_names_the_kink_and_the_way_round():
    result = algencan.minimize(lambda x: np.abs(np.tri(9) @ x - np.sin(np.arange(9))).sum(), np.ones(9), maxfun=350)
    assert not result.success and "kink in fun" in result.message and 'derivatives="trace"' in result.message


def test_an_unbounded_function_with_a_kink():
    assert not algencan.minimize(lambda x: 2 * abs(x[0] - x[1]) - x.sum(), [1, 0], max_iterations=300).success
