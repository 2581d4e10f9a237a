"""Right answers and right statuses from every strategy."""

import numpy as np
import pytest
from known_problems import HS71_F, HS71_X, STRATEGIES, hs71, kkt_errors, obstacle, on_sphere, planted, quadratic
from numpy.testing import assert_allclose

import algencan
from algencan import Status

NEWTON, INTERIOR = 1, 3
OURS = STRATEGIES[:3]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_hs71(strategy):
    result = algencan.solve(hs71(), strategy=strategy)
    assert result.success
    assert_allclose(result.x, HS71_X, atol=1e-6)
    assert result.fun == pytest.approx(HS71_F)
    assert_allclose(result.multipliers, [-0.5522937, 0.1614686], atol=1e-6)
    assert_allclose(result.bound_multipliers, [-1.0878712, 0, 0, 0], atol=1e-6)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("degenerate", [False, True])
def test_planted_solutions_are_found_and_success_means_the_tolerances_hold(strategy, degenerate):
    for seed in range(40):
        problem, solution = planted(seed, degenerate)
        result = algencan.solve(problem, strategy=strategy)
        assert result.success, seed
        assert max(kkt_errors(problem, result)) <= 1.001e-8, seed
        assert_allclose(result.x, solution, atol=1e-5, err_msg=f"seed {seed}")


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_run_that_is_cut_short_claims_only_what_holds(strategy):
    for seed in range(60):
        problem, _ = planted(seed, seed % 2)
        result = algencan.solve(problem, strategy=strategy, max_iterations=seed % 15)
        errors = kkt_errors(problem, result)
        assert result.inner_iterations <= seed % 15
        assert result.violation == pytest.approx(errors[0], abs=1e-12)
        assert max(errors) <= 1.001e-8 if result.success else result.status == Status.ITERATION_LIMIT


def test_interior_answers_lie_exactly_on_their_bounds_with_inactive_multipliers_zero():
    for seed in range(30):
        problem, solution = planted(seed)
        result = algencan.solve(problem, strategy="interior")
        on_bound = (solution == problem.lower) | (solution == problem.upper)
        assert (result.x[on_bound] == solution[on_bound]).all()
        assert (result.bound_multipliers[~on_bound] == 0).all()
        assert (result.multipliers[problem.constraint_upper == 1] == 0).all()


@pytest.mark.parametrize(("strategy", "forbidden"), [("interior", NEWTON), ("active-set", INTERIOR)])
def test_a_forced_strategy_takes_only_its_own_steps(strategy, forbidden):
    for problem in hs71(), obstacle(50):
        result = algencan.solve(problem, strategy=strategy)
        assert result.success
        assert forbidden not in result.history["step"]


def test_the_faster_box_solver_changes_many_bounds_in_one_step():
    n = 300
    problem = quadratic(np.diag(np.geomspace(1, 100, n)), -np.resize([0.5, 300], n), np.zeros(n), lower=0, upper=1)
    fast, slow = algencan.solve(problem), algencan.solve(problem, strategy="paper")
    assert (fast.success, fast.inner_iterations) == (True, 1)
    assert slow.inner_iterations > 1
    assert_allclose(fast.x, slow.x, atol=1e-7)


def test_interior_steps_take_over_a_box_whose_faces_keep_changing():
    result = algencan.solve(obstacle(2000))
    assert result.success
    assert {NEWTON, INTERIOR} <= set(result.history["step"])
    assert result.inner_iterations < 80
    position = np.arange(1, 2001) / 2001  # the string touches the floor a quarter of the way from each end
    assert_allclose(result.x, 4 * np.maximum(np.abs(position - 0.5) - 0.25, 0) ** 2 - 0.25, atol=1e-5)


@pytest.mark.parametrize("strategy", OURS)
@pytest.mark.parametrize(
    ("problem", "least"),
    [
        (quadratic(np.diag([1.0, -2]), [0, 0], [1, 0], lower=-1, upper=1), -1),
        (quadratic([[-2.0]], [0], [0], lower=0, upper=1), -1),
        (quadratic(-2 * np.eye(2), [0, 0], [2, 2], np.ones((1, 2)), lower=0, upper=100, constraint_upper=[10]), -100),
        (
            on_sphere(lambda x: -(x[0] ** 2), lambda x: [-2, 0] * x, lambda x: np.diag([-2.0, 0]), [0, 0], -np.inf, 1),
            -1,
        ),
        (on_sphere(lambda x: x[0], lambda x: np.array([1.0, 0]), lambda x: np.zeros((2, 2)), [1, 0], 1, 1), -1),
    ],
)
def test_saddle_points_and_maximisers_are_left(strategy, problem, least):
    result = algencan.solve(problem, strategy=strategy)
    assert result.success
    assert result.fun == pytest.approx(least)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("objective", [0, 1])
def test_overdetermined_equations_end_infeasible_at_the_least_squares_point(strategy, objective):
    generator = np.random.default_rng(3)
    rows, levels = generator.normal(size=(12, 3)) * np.geomspace(1, 1e3, 12)[:, None], generator.normal(size=12)
    limits = {"constraint_lower": levels, "constraint_upper": levels}
    problem = algencan.Problem(None, np.zeros(3), constraints=rows, **limits)
    problem = quadratic(np.eye(3), np.ones(3), np.zeros(3), rows, **limits) if objective else problem
    result = algencan.solve(problem, strategy=strategy)
    assert result.status == Status.INFEASIBLE
    assert_allclose(result.x, np.linalg.lstsq(rows, levels)[0], atol=1e-7)
    assert_allclose(result.multipliers, rows @ result.x - levels, atol=1e-9)
    assert strategy == "paper" or result.inner_iterations < 40


def test_a_start_at_a_maximiser_of_the_violation_is_not_called_infeasible():
    problem = on_sphere(lambda x: 0.0, np.zeros_like, lambda x: np.zeros((2, 2)), [0, 0], 1, 1)
    result = algencan.solve(problem)
    assert result.success
    assert result.x @ result.x == pytest.approx(1)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_unbounded_problems_are_recognised(strategy):
    ray = quadratic(np.zeros((2, 2)), [-1, -1], [1, 1], np.array([[1.0, -1]]), lower=0, constraint_upper=[1])
    for problem in ray, quadratic(np.diag([1.0, -1]), [0, 1], [1, 2]):
        result = algencan.solve(problem, strategy=strategy)
        assert result.status == Status.UNBOUNDED
        assert result.fun < -1e10
        assert result.inner_iterations < 150


def test_a_large_but_finite_optimum_is_not_unbounded():
    result = algencan.solve(quadratic([[0.0]], [-1], [0], lower=0, upper=1e15))
    assert (result.success, result.x[0]) == (True, 1e15)


@pytest.mark.parametrize("strategy", OURS)
def test_a_tolerance_below_rounding_stalls_at_once(strategy):
    problem, solution = planted(2)
    result = algencan.solve(problem, strategy=strategy, optimality_tolerance=1e-25)
    assert result.status == Status.STALLED
    assert result.inner_iterations < 150
    assert_allclose(result.x, solution, atol=1e-7)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_no_function_is_evaluated_outside_the_bounds(strategy):
    points = []

    def constraints(x):
        points.append(x)
        return np.array([x.prod(), x @ x])

    algencan.solve(hs71(constraints=constraints), [0, 9, 9, -3], strategy=strategy)
    assert 1 <= np.min(points) <= np.max(points) <= 5


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_an_infinite_slope_against_a_bound_is_a_solution(strategy):
    with np.errstate(all="ignore"):
        root = algencan.Problem(
            lambda x: np.sqrt(x).sum(),
            [1.0, 0.0],
            gradient=lambda x: 0.5 / np.sqrt(x),
            hessian=lambda x, y, weight: weight * np.diag(-0.25 * x**-1.5),
            lower=0,
            upper=[4, 0],
        )
        result = algencan.solve(root, strategy=strategy)
    assert result.success
    assert result.x[0] <= 1e-8


def test_a_function_that_is_nowhere_finite_is_an_evaluation_error():
    result = algencan.solve(algencan.Problem(lambda x: np.nan, [3.0, 0], lower=1, upper=2))
    assert (result.status, list(result.x)) == (Status.EVALUATION_ERROR, [2, 1])


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_users_own_scales_change_the_path_but_not_the_answer(strategy):
    scaled = hs71(objective_scale=3, variable_scales=[10, 0.1, 1, 7], constraint_scales=[0.01, 5])
    result, plain = algencan.solve(scaled, strategy=strategy), algencan.solve(hs71(), strategy=strategy)
    assert result.success
    assert list(result.history["objective"]) != list(plain.history["objective"])
    for name in "x", "jac", "multipliers", "bound_multipliers", "constraints":
        assert_allclose(result[name], plain[name], atol=1e-6)


@pytest.mark.parametrize("n", [200, 1000])
def test_the_slope_of_a_rough_valley_is_followed(n):
    """Along (1, ..., 1) the cosines stay as they are, so the objective falls without end."""

    def objective(x):
        return x.sum() + 0.5 * np.cos(2 * x[1:-1] - x[0] - x[-1]).sum()

    result = algencan.minimize(objective, np.linspace(0, 1, n), derivatives="trace", max_iterations=500)
    assert result.status == Status.UNBOUNDED
