"""Feasibility that follows each row's own size, and the part of the test that no units can satisfy."""

import numpy as np
import pytest

import algencan
from algencan import Status

BOTH = pytest.mark.parametrize("derivatives", ["trace", "differences"])


def salt(product, derivatives="trace", start=0.5):
    def rows(ions):
        return np.stack([ions[0] ** 3 * ions[1] ** 2 - product, 2 * ions[0] - 3 * ions[1]])

    limits = {"constraint_lower": 0, "constraint_upper": 0, "lower": 0, "upper": 1}
    return algencan.Problem(None, [start, start], constraints=rows, derivatives=derivatives, **limits)


@BOTH
@pytest.mark.parametrize("product", [1e-10, 1e-18, 2e-29])
def test_a_row_of_tiny_terms_is_solved_to_its_own_size(product, derivatives):
    result = algencan.solve(salt(product, derivatives))
    assert result.success and result.x[1] == pytest.approx((product / 1.5**3) ** 0.2, rel=1e-5)
    assert result.constraint_tolerances[0] < 1e-4 * product


@pytest.mark.parametrize("option", [{"feasibility_tolerance": 1e-8}, {"strategy": "paper"}])
def test_a_given_tolerance_and_the_paper_stay_absolute(option):
    result = algencan.solve(salt(1e-18, start=1e-9), **option)
    assert result.success and result.inner_iterations == 0 and (result.constraint_tolerances == 1e-8).all()


def test_a_row_of_huge_terms_is_feasible_at_its_rounding():
    def rows(x):
        return np.stack([3.7e6 * x[0] * x[1] - 1.3e14 / 3, 1.1e6 * x[1] * x[2] - 0.7e14 / 7])

    limits = {"constraint_lower": 0, "constraint_upper": 0, "lower": 1, "derivatives": "trace"}
    problem = algencan.Problem(lambda x: 1e-3 * x.sum(), [1e3, 1e3, 1e3], constraints=rows, **limits)
    result = algencan.solve(problem)
    assert result.success and result.x[1] == pytest.approx(np.sqrt(1.3e14 / 3 / 3.7e6 + 1e13 / 1.1e6))
    assert (np.abs(result.constraints) <= result.constraint_tolerances).all()
    assert (result.constraint_tolerances > 1e-3).all() and (result.constraint_tolerances < 1).all()


@BOTH
@pytest.mark.parametrize(("aim", "least"), [([1.0, 2.0], 1.0), ([-1.0, -1.0], 2.0), ([0.0, 1.0], 0.0)])
def test_a_product_that_rightly_vanishes(aim, least, derivatives):
    rows = {"type": "ineq", "fun": lambda x: -x[0] * x[1]}
    arguments = {"bounds": [(0, None)] * 2, "constraints": rows, "derivatives": derivatives}
    result = algencan.minimize(lambda x: np.sum((x - aim) ** 2), [0.5, 1.5], **arguments)
    assert result.success and result.fun == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize("centre", [0.0, 1.0])
def test_a_row_whose_gradient_vanishes_is_solved_and_not_just_tolerated(centre):
    """A violation of 1e-8 would leave x wrong by 1e-4."""
    rows = {"type": "eq", "fun": lambda x: (x[0] - centre) ** 2}
    result = algencan.minimize(lambda x: x[0] + (x[1] - 2) ** 2, [3, 0], constraints=rows, derivatives="trace")
    assert result.success and result.x == pytest.approx([centre, 2], abs=5e-6)


def test_a_cusp():
    rows = {"type": "ineq", "fun": lambda x: (1 - x[0]) ** 3 - x[1]}
    arguments = {"bounds": [(0, None)] * 2, "constraints": rows, "derivatives": "trace"}
    result = algencan.minimize(lambda x: (x[0] - 2) ** 2 + x[1] ** 2, [0.1, 0.1], **arguments)
    assert result.success and result.fun == pytest.approx(1, abs=1e-5) and "degenerate finish" in result.attempts


def test_points_that_coincide_are_not_apart():
    """Their spacing r has the row −r² ≥ 0, which r = 9e-5 would meet to 1e-8."""
    problem = algencan.Problem(
        lambda z: -z[2],
        [0.5, 0.5, 9e-5],
        constraints=lambda z: (z[:1] - z[1]) ** 2 - z[2] ** 2,
        constraint_lower=0,
        lower=0,
        upper=1,
        derivatives="trace",
    )
    start = {"x": problem.x0, "multipliers": [-0.5 / 9e-5]}
    assert algencan.solve(problem, start, max_iterations=0).status == Status.ITERATION_LIMIT
    assert algencan.solve(problem, start, max_iterations=0, strategy="paper").success


def test_a_tiny_lower_bound_stands_for_zero():
    limits = {"constraint_lower": 0, "constraint_upper": 0, "lower": 1e-12, "derivatives": "trace"}
    problem = algencan.Problem(None, [1e-3, 1e-3], constraints=lambda flows: flows.sum(keepdims=True), **limits)
    assert algencan.solve(problem).success


def test_many_iterations_do_not_waive_the_unit_free_part():
    """The gradient is below 1e-8 for 40 doublings of x, each of which gains 0.7."""
    result = algencan.minimize(lambda x: -np.log(x[0]) + 1e-20 * x[0], [1.0], bounds=[(1, None)], derivatives="trace")
    assert result.success and result.x[0] == pytest.approx(1e20, rel=1e-2)


def test_a_slope_beside_a_pole_is_no_large_term():
    """One bit from x = 300 the slope is 2e14, whose rounding would excuse the violation of 8."""
    limits = {"constraint_lower": -8, "constraint_upper": -8, "upper": 1e12, "derivatives": "trace"}
    problem = algencan.Problem(None, [np.nextafter(300, 400)], constraints=lambda x: 1e8 * np.sqrt(x - 300), **limits)
    assert not algencan.solve(problem).success
