"""Algorithm 2.1 and the acceleration against their definitions, under strategy="paper"."""

import numpy as np
import pytest
from known_problems import HS71_F, hs71, on_sphere, quadratic
from numpy.testing import assert_allclose

import algencan
from algencan import Status

KKT_STEP = 4


def paper(problem, **options):
    return algencan.solve(problem, **{"strategy": "paper", "acceleration": False} | options)


def line(curvature=1.0, level=1.0, x0=0.0):
    """min ½ curvature·x² with x = level. Each subproblem's minimiser is (ρ·level − ȳ) / (curvature + ρ)."""
    return quadratic([[curvature]], [0], [x0], np.eye(1), constraint_lower=[level], constraint_upper=[level])


def test_scales_come_from_the_gradients_at_the_start():
    rows = np.array([[400.0, 0], [0, 3], [1e12, 1]])
    result = paper(quadratic(np.eye(2), [1000, 0], [0, 0], rows, constraint_upper=[1, 1, 1]))
    assert result.objective_scale == 0.1
    assert_allclose(result.constraint_scales, [0.25, 1, 1e-8])
    assert paper(line(1e4, x0=1), scale=False).objective_scale == 1


@pytest.mark.parametrize(("x0", "expected"), [(1.0, 10), (4.0, 10 * 8 / 4.5), (0.0, 10)])
def test_first_penalty(x0, expected):
    assert paper(line(x0=x0)).outer_history["penalty"][0] == pytest.approx(expected)


def test_tolerances_fall_tenfold_from_the_square_root():
    tolerances = paper(line(), first_penalty=2).outer_history["tolerance"]
    assert_allclose(tolerances[:7], [1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-8, 1e-8])


@pytest.mark.parametrize("first_penalty", [0.01, 0.5, 2.0])
def test_iterates_follow_steps_1_to_3(first_penalty):
    result = paper(line(), first_penalty=first_penalty)
    penalty, multiplier, previous = first_penalty, 0.0, np.inf
    for row in result.outer_history[:6]:
        residual = (penalty - multiplier) / (1 + penalty) - 1
        assert (row["penalty"], row["progress"]) == pytest.approx((penalty, abs(residual)))
        multiplier += penalty * residual
        penalty, previous = penalty * (1 if abs(residual) <= 0.5 * previous else 10), abs(residual)
    assert result.success
    assert_allclose(result.multipliers, [-1], atol=1e-7)


def test_progress_counts_the_multiplier_of_an_inactive_inequality():
    problem = quadratic([[1.0]], [0], [0.0], np.eye(1), constraint_upper=[1], multipliers0=[3.0])
    assert paper(problem, first_penalty=10).outer_history["progress"][0] == pytest.approx(0.3)


def test_unsafe_multipliers_are_reset_to_zero():
    rows = paper(line(), first_penalty=2, multiplier_min=-0.1).outer_history
    assert_allclose(rows["progress"][:4], 1 / (1 + rows["penalty"][:4]))


def test_stop_at_the_penalty_limit():
    result = paper(line(), first_penalty=2, multiplier_min=-0.1, penalty_limit=1e3, feasibility_phase=False)
    assert (result.status, result.penalty) == (Status.PENALTY_LIMIT, 2e3)


def test_stop_at_the_outer_iteration_limit_then_seek_feasibility():
    result = paper(line(), first_penalty=0.01, max_outer_iterations=2)
    assert (result.status, result.nit) == (Status.ITERATION_LIMIT, 2)
    assert result.history["restoring"][-1]
    assert result.violation <= 1e-8


def test_stop_at_a_stationary_point_of_the_infeasibility():
    problem = on_sphere(lambda x: x.sum(), np.ones_like, lambda x: np.zeros((2, 2)), [1.0, 2], -np.inf, -1)
    result = paper(problem)
    assert result.status == Status.INFEASIBLE
    assert result.violation == pytest.approx(1)


def test_stop_after_three_inner_failures():
    wrong_gradient = algencan.Problem(
        lambda x: x @ x,
        [0.0],
        gradient=lambda x: x + 1,
        hessian=lambda x, y, w: [[w]],
        constraints=np.eye(1),
        constraint_upper=[5],
    )
    result = paper(wrong_gradient)
    assert (result.status, result.nit) == (Status.STALLED, 3)


def test_the_first_subproblem_gets_ten_iterations():
    problem = on_sphere(lambda x: x[0] ** 4, lambda x: 4 * x**3, lambda x: [12 * x**2], [1e3], 0, 1e9)
    assert paper(problem, scale=False).outer_history["inner_iterations"][0] == 10


def test_a_feasibility_problem_takes_the_short_way_with_more_equalities_than_variables():
    rows = np.array([[1.0, 1], [1, -1], [2, 1]])
    problem = algencan.Problem(None, [0, 0], constraints=rows, constraint_lower=[3, 1, 5], constraint_upper=[3, 1, 5])
    result = paper(problem)
    assert result.success
    assert len(result.outer_history) == 0
    assert_allclose(result.x, [2, 1])


def test_an_acceleration_step_is_newtons_on_the_kkt_system():
    x, y = np.array([0.7, -0.8]), 0.6
    problem = on_sphere(lambda x: x[1] - x[0], lambda x: np.array([-1.0, 1]), lambda x: np.zeros((2, 2)), x, 1, 1)
    problem.multipliers0, steps = np.array([y]), []
    paper(problem, acceleration=True, callback=steps.append)
    matrix = np.block([[2 * y * np.eye(2), 2 * x[:, None]], [2 * x, -1.5e-8]])
    step = np.linalg.solve(matrix, -np.r_[[-1, 1] + 2 * y * x, x @ x - 1])
    assert_allclose(np.r_[steps[0].x, steps[0].multipliers], np.r_[x, y] + step, rtol=1e-10)


def test_a_point_that_the_acceleration_finds_from_afar_does_not_end_the_run():
    result = paper(line(), acceleration=True)
    first = result.history[result.history["outer"] == 0]
    assert first["step"][-1] == KKT_STEP
    assert first["violation"][-1] <= 1e-8
    assert result.nit > 0
    assert result.success


def test_the_acceleration_stops_at_its_iteration_limit_and_at_the_second_wrong_inertia():
    steps = paper(hs71(), acceleration=True, acceleration_iterations=2).history
    assert ((steps["outer"] == 0) & (steps["step"] == KKT_STEP)).sum() == 2
    concave = quadratic(-np.eye(2), [0, 0], [0.1, 0.2], np.ones((1, 2)), lower=-9, upper=9, constraint_upper=[99])
    steps = paper(concave, acceleration=True).history
    assert ((steps["outer"] == 0) & (steps["step"] == KKT_STEP)).sum() == 1


def test_the_acceleration_saves_outer_iterations():
    plain, accelerated = paper(hs71()), paper(hs71(), acceleration=True)
    assert accelerated.nit < plain.nit
    assert [plain.fun, accelerated.fun] == pytest.approx([HS71_F, HS71_F])
