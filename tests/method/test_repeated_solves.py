"""Warm starts, and a `Solver` that keeps its analysis."""

import time

import numpy as np
import pytest
from known_problems import STRATEGIES, hs71, kkt_errors, obstacle, planted, quadratic
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import linprog

import algencan


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_warm_start_at_the_solution_takes_no_step(strategy):
    for problem in hs71(), obstacle(30):
        cold = algencan.solve(problem, strategy=strategy)
        warm = algencan.solve(problem, start=cold, strategy=strategy)
        assert (warm.success, warm.inner_iterations) == (True, 0)
        assert_array_equal(warm.x, cold.x)


def test_a_warm_start_near_the_solution_takes_very_few():
    for seed in range(20):
        problem, _ = planted(seed)
        solver = algencan.Solver(problem)
        moved = {"lower": problem.lower - 0.01, "constraint_upper": problem.constraint_upper + 0.01}
        moved["constraint_lower"] = problem.constraint_lower + 0.01
        warm, cold = solver.solve(solver.solve(), **moved), algencan.solve(problem.replace(**moved))
        assert warm.success
        assert warm.inner_iterations <= 4
        assert_allclose(warm.x, cold.x, atol=1e-6)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_misleading_warm_start_still_ends_at_the_solution(strategy):
    for seed in range(10):
        problem, solution = planted(seed)
        start = algencan.solve(problem.replace(lower=solution + 1, upper=solution + 2), max_iterations=8)
        result = algencan.solve(problem, start=start, strategy=strategy)
        assert result.success
        assert_allclose(result.x, solution, atol=1e-6)


def linear_program(seed):
    """With equations, ranges and a box; and other limits, at which many of them change sides."""
    generator = np.random.default_rng(seed)
    rows, inside = generator.normal(size=(20, 30)), generator.uniform(0.3, 0.7, 30)
    width = np.repeat([0, 0.5], 10)

    def limits(x, margin):
        bounds = {"lower": margin, "upper": 1 - margin}
        return bounds | {"constraint_lower": rows @ x - width, "constraint_upper": rows @ x + width}

    cost = generator.normal(size=30)
    problem = quadratic(np.zeros((30, 30)), cost, inside, rows, **limits(inside, 0))
    return problem, limits(inside + generator.uniform(-0.2, 0.2, 30), 0.05), cost, rows


@pytest.mark.parametrize("seed", range(10))
def test_a_warm_start_follows_a_linear_program_to_a_distant_vertex(seed):
    problem, limits, cost, rows = linear_program(seed)
    solver = algencan.Solver(problem)
    first = solver.solve()
    warm = solver.solve(first, **limits)
    sides = np.r_[limits["constraint_upper"], -limits["constraint_lower"]]
    truth = linprog(cost, np.vstack([rows, -rows]), sides, bounds=(limits["lower"], limits["upper"]))
    assert ((first.bound_multipliers != 0) != (warm.bound_multipliers != 0)).any()
    assert warm.success
    assert warm.inner_iterations <= 3
    assert_allclose(warm.x, truth.x, atol=1e-6)


def test_a_warm_start_survives_more_changes_than_pivots_can_follow():
    size = 600
    peaks = np.linspace(0, 1, size)
    total = {"constraint_lower": peaks.sum(), "constraint_upper": peaks.sum()}
    solver = algencan.Solver(quadratic(sparse.eye_array(size), -peaks, peaks, np.ones((1, size)), lower=-1, **total))
    warm = solver.solve(solver.solve(), lower=0.3, upper=0.7)
    assert warm.success
    assert_allclose(warm.x, peaks.clip(0.3, 0.7), atol=1e-7)
    back = solver.solve(warm, lower=-1, upper=2)
    assert back.success
    assert back.inner_iterations <= 3
    assert_allclose(back.x, peaks, atol=1e-7)


def test_a_warm_start_leaves_a_bound_along_negative_curvature():
    problem = quadratic(np.diag([-1.0, 1]), [0, 0], [1, 0], [[0, 1]], lower=[0.5, -1], upper=1, constraint_lower=0.5)
    warm = algencan.solve(problem.replace(lower=-3, upper=[-1, 1]), start=algencan.solve(problem))
    assert warm.success
    assert_allclose(warm.x, [-3, 0.5], atol=1e-7)


def test_the_last_step_of_a_warm_start_reuses_the_factors():
    problem = hs71(constraint_lower=[26, 40])
    warm = algencan.solve(problem, start=algencan.solve(hs71()))
    assert max(kkt_errors(problem, warm)) <= 1e-8
    assert warm.factorizations < warm.inner_iterations


@pytest.mark.parametrize("limit", ["max_iterations", "time_limit"])
def test_a_warm_start_that_is_cut_short_returns_its_best_point(limit):
    first, problem = algencan.solve(hs71()), hs71(constraint_lower=[28, 40])
    options = {"max_iterations": 1}
    if limit == "time_limit":
        options = {"time_limit": 0.3, "callback": lambda state: time.sleep(0.31 * (state.inner_iterations == 1))}
    cut = algencan.solve(problem, start=first, **options)
    assert (cut.status.name, cut.inner_iterations) == ("TIME_LIMIT" if limit == "time_limit" else "ITERATION_LIMIT", 1)
    start, step = cut.history["violation"]
    assert kkt_errors(problem, cut)[0] == pytest.approx(step)
    assert step < 0.1 * start
    resumed = algencan.solve(problem, start=cut)
    assert resumed.success
    assert resumed.inner_iterations <= 3


def test_the_paper_strategy_goes_on_with_the_penalty():
    first = algencan.solve(hs71(), strategy="paper", first_penalty=777, acceleration=False)
    again = algencan.solve(hs71(constraint_lower=[26, 40]), start=first, strategy="paper", acceleration=False)
    assert again.outer_history["penalty"][0] == first.penalty


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_solver_keeps_its_analysis_and_gives_the_same_bits_again(strategy):
    solver = algencan.Solver(planted(5)[0], strategy=strategy)
    first = solver.solve()
    systems = list(solver._driver.engine.toolbox.systems)
    solver.solve(np.zeros(solver.problem.n))
    again = solver.solve()
    assert solver._driver.engine.toolbox.systems[: len(systems)] == systems
    assert_array_equal(again.x, first.x)
    assert (again.inner_iterations, again.factorizations) == (first.inner_iterations, first.factorizations)


def test_a_solver_follows_variables_that_are_fixed_and_freed():
    solver = algencan.Solver(hs71(lower=[1, 4.5, 1, 1], upper=[5, 4.5, 5, 5]))
    assert solver.solve().x[1] == 4.5
    assert_allclose(solver.solve(lower=1, upper=5).x, algencan.solve(hs71()).x)
    assert solver.solve(lower=[1, 1, 4, 1], upper=[5, 5, 4, 5]).x[2] == 4


@pytest.mark.parametrize(
    ("start", "error", "words"),
    [
        ([1, 2], ValueError, "start has 2 values, but the problem needs 4"),
        ([1, np.nan, 1, 1], ValueError, r"start\[1\] is nan"),
        ([1j, 1, 1, 1], TypeError, "start must hold real numbers"),
        ({"x": [1, 1, 1, 1], "multipliers": [0]}, ValueError, "start.multipliers has 1 values"),
    ],
)
def test_a_bad_start_is_named(start, error, words):
    with pytest.raises(error, match=words):
        algencan.solve(hs71(), start)
