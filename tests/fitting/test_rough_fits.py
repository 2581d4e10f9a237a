"""Residuals with noise or kinks, and the cases in which that must be no excuse."""

import numpy as np
import pytest
from scipy import optimize
from scipy.integrate import solve_ivp

from algencan import curve_fit, least_squares

T = np.linspace(0, 4, 40)
SCATTER = np.random.default_rng(0).normal(0, 0.05, 40)


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def shaken(values):
    return values + 1e-3 * np.sin(1e9 * values)


Y = decay(T, 2.5, 1.3, 0.5) + SCATTER


@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (0, [9, 1.2, 9])])
@pytest.mark.parametrize(
    "spoil", [shaken, lambda y: y.round(3), lambda y: y.astype(np.float32), lambda y: y + 1e9 - 1e9]
)
def test_noise(spoil, bounds):
    truth = curve_fit(decay, T, Y, [1, 1, 1], bounds=bounds)
    popt, pcov, _, message, _ = curve_fit(lambda *a: spoil(decay(*a)), T, Y, [1, 1, 1], bounds=bounds, full_output=True)
    assert popt == pytest.approx(truth[0], abs=3e-3) and pcov == pytest.approx(truth[1], abs=0.05 * truth[1].max())
    assert "noise of up to" in message


def test_noise_with_a_constraint():
    constraints = {"type": "eq", "fun": lambda p: p[0] * p[1] - 3}
    truth = curve_fit(decay, T, Y, constraints=constraints)[0]
    popt, _ = curve_fit(lambda *a: shaken(decay(*a)), T, Y, [1, 1, 1], constraints=constraints)
    assert popt == pytest.approx(truth, abs=3e-3) and popt[0] * popt[1] == pytest.approx(3, abs=1e-8)


def test_through_an_integrator():
    def path(p, **accuracy):
        def rates(_, u):
            return [u[1], p[0] * (1 - u[0] ** 2) * u[1] - p[1] * u[0]]

        return solve_ivp(rates, (0, 8), [2, 0], t_eval=2 * T, **accuracy).y[0]

    seen = path([1.5, 2], rtol=1e-8, atol=1e-10) + SCATTER
    truth = optimize.least_squares(lambda p: path(p, rtol=1e-8, atol=1e-10) - seen, [1.5, 2])
    result = least_squares(lambda p: path(p) - seen, [1.2, 1.8])
    assert result.success and result.x == pytest.approx(truth.x, rel=0.03)  # the integrator errs by 0.05


def test_a_slope_under_noise_is_no_success():
    def upside_down(p):
        return -np.column_stack([np.exp(-p[1] * T), -p[0] * T * np.exp(-p[1] * T), np.ones(40)])

    assert not least_squares(lambda p: shaken(decay(T, *p)) - Y, [1, 1, 1], jac=upside_down).success


def test_a_jump_is_not_noise():
    result = least_squares(lambda x: x + 10 * (x < 1), 3.0)
    assert not result.success and "noise" not in result.message


@pytest.mark.parametrize("derivatives", ["differences", "trace"])
@pytest.mark.parametrize("seed", [4, 10, 11, 15])
def test_a_hinge_on_an_observation(seed, derivatives):
    y = 1 - T + 2 * np.maximum(T - 2.02, 0) + np.random.default_rng(seed).normal(0, 0.3, 40)

    def cost(knot):
        return np.linalg.lstsq(np.column_stack([T**0, T, np.maximum(T - knot, 0)]), y)[1][0] / 2

    result = least_squares(
        lambda p: p[0] + p[1] * T + p[2] * np.maximum(T - p[3], 0) - y, [0, 0, 1, 1.5], derivatives=derivatives
    )
    knot = T[np.abs(T - result.x[3]).argmin()]
    assert result.success and "kink" in result.message and result.x[3] == pytest.approx(knot, abs=1e-5)
    assert result.cost == pytest.approx(cost(knot), rel=1e-6) and cost(knot) < min(cost(knot - 1e-3), cost(knot + 1e-3))


def test_a_kink_that_is_no_minimum_is_followed():
    result = least_squares(lambda x: [1 + 10 * abs(x[0] - 2 * x[1]), x[0] - 4], [0.3, 0.1])
    assert result.success and result.x == pytest.approx([4, 2], abs=1e-3)
