"""Warm starts, and a `Solver` that keeps its analysis."""

import numpy as np
import pytest
from known_problems import STRATEGIES, hs71, obstacle, planted
from numpy.testing import assert_allclose, assert_array_equal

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
