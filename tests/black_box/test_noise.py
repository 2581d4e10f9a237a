import zlib

import numpy as np
import pytest
from scipy.optimize import bisect, minimize, rosen, rosen_der

import algencan
from algencan import Status

pytestmark = pytest.mark.filterwarnings("error")


def noisy(function, level, seed=0):
    return lambda x: function(x) * (1 + level * np.random.default_rng([zlib.crc32(x.tobytes()), seed]).uniform(-1, 1))


def printed(function, digits):
    return lambda x: float(f"{function(x):.{digits}g}")


def bowl(x):
    return 1 + np.sum((np.tri(len(x)) @ (x - 1)) ** 2)


def assert_resolved(result, error, level):
    assert result.success and "resolved to that level" in result.message, result.message
    assert error <= 4 * level and result.nfev <= 300


@pytest.mark.parametrize("level", [1e-2, 1e-4, 1e-8])
@pytest.mark.parametrize("seed", range(3))
def test_convergence_to_the_level_of_the_noise(level, seed):
    result = algencan.minimize(noisy(bowl, level, seed), np.full(3, float(-seed)))
    assert_resolved(result, bowl(result.x) - 1, level)
    assert level / 5 < float(result.message.split(" by ")[1].split(",")[0]) < 3 * level
    assert result.tolerance > level


@pytest.mark.parametrize("digits", [3, 5, 8])
def test_printed_digits_are_flat_on_a_short_step_but_not_converged(digits):
    result = algencan.minimize(printed(bowl, digits), [3, 3, 3])
    assert_resolved(result, bowl(result.x) - 1, 10.0 ** (1 - digits))


@pytest.mark.parametrize("level", [1e-2, 1e-5])
def test_a_noisy_constraint_does_not_loosen_an_exact_one(level):
    ball = noisy(lambda x: x @ x, level, 1)
    rows = [{"type": "ineq", "fun": lambda x: 3 - ball(x)}, {"type": "eq", "fun": lambda x: x[0] * x[1] - 1}]
    result = algencan.minimize(noisy(lambda x: 5 - x.sum(), level), [2, 1, 0.5], bounds=[(0, 9)], constraints=rows)
    assert_resolved(result, abs(result.x.sum() - 3) / 2, 2 * level)
    assert abs(result.constraints[1]) <= 1e-8 < result.constraint_tolerances[0] < 20 * level


@pytest.mark.parametrize("precision", [1e-2, 1e-5])
def test_an_inner_root_finder(precision):
    def cost(x, precision):
        root = bisect(lambda u: u**3 + u - x[0] - x[1] ** 2, -10, 10, xtol=precision)
        return (root - 1.5) ** 2 + 0.1 * np.sum((x - [1, 0.5]) ** 2)

    result = algencan.minimize(cost, [0.5, 1], (precision,))
    assert_resolved(result, cost(result.x, 1e-14) - minimize(cost, [0.5, 1], (1e-14,)).fun, precision)


def test_a_stated_noise():
    result = algencan.minimize(noisy(bowl, 1e-3), np.zeros(3), noise=1e-3)
    assert_resolved(result, bowl(result.x) - 1, 1e-3)
    assert result.nfev < algencan.minimize(noisy(bowl, 1e-3), np.zeros(3)).nfev


def test_noise_that_vanishes_with_the_objective_and_noise_beside_a_gradient():
    for gradient in None, rosen_der:
        result = algencan.minimize(noisy(rosen, 1e-3), [-1.2, 1], jac=gradient)
        assert result.success and rosen(result.x) < 1e-8


@pytest.mark.parametrize("seed", range(4))
def test_a_slope_under_noise_is_no_solution(seed):
    result = algencan.minimize(noisy(lambda x: 2 + 1e-3 * x[0], 1e-2, seed), [0.0], bounds=[(-1000, 1000)])
    assert result.x[0] < -900 or not result.success


def test_a_saddle_under_noise_is_left():
    result = algencan.minimize(noisy(lambda x: 1 + x[0] ** 2 + (x[1] ** 2 - 1) ** 2, 1e-4), [1, 0])
    assert_resolved(result, result.fun - 1, 1e-4)


@pytest.mark.parametrize("level", [0, 1e-3])
def test_a_plateau_is_no_solution(level):
    result = algencan.minimize(noisy(lambda x: 1 - np.exp(-np.sum((x - [5e3, -7e3]) ** 2)), level), [0, 0])
    assert result.status == Status.STALLED and ("Noise" if level else "flat") in result.message


@pytest.mark.parametrize(
    "fun, x0",
    [
        (lambda x: min(bowl(x), 10), [4, 4]),
        (lambda x: 1 + (x[0] - 1) ** 2 + (round(x[1]) - 3) ** 2, [0, 0.2]),
        (lambda x: 1 + max(x[0], 0) ** 2, [-1]),
    ],
    ids=["capped", "stairs", "flat at the bottom"],
)
def test_the_edge_of_a_plateau_is_found(fun, x0):
    assert algencan.minimize(fun, x0).fun == pytest.approx(1, abs=1e-2)


def test_one_jump_is_not_taken_for_noise():
    result = algencan.minimize(lambda x: 1000 + (x[0] - 3) ** 2 + 10 * (x[0] > 2) + (x[1] - 1) ** 2, [0, 0])
    assert "Noise" not in result.message
