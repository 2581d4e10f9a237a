"""The two Newton systems and conjugate gradients, against each other and against dense LAPACK."""

import numpy as np
import pytest
from known_problems import obstacle, planted, quadratic
from numpy.testing import assert_allclose
from scipy import sparse

import algencan
from algencan.core.systems.direct import DirectSystem
from algencan.core.systems.iterative import IterativeSystem


def iterates(problem, count, **options):
    steps = []
    algencan.solve(
        problem, strategy="paper", acceleration=False, max_iterations=count, callback=steps.append, **options
    )
    return np.array([step.x for step in steps])


@pytest.mark.parametrize("system", ["hessian", "augmented"])
@pytest.mark.parametrize("solver", ["dense", "multifrontal", "cg"])
def test_the_step_solves_the_hessian_of_the_augmented_lagrangian(system, solver):
    generator = np.random.default_rng(1)
    rows, linear = generator.normal(size=(4, 6)), generator.normal(size=6)
    lower, upper = [1, -np.inf, 1e3, -1e3], [1, -1e3, np.inf, 1e3]  # an equality, two violated rows, a slack one
    problem = quadratic(np.eye(6), linear, np.zeros(6), rows, constraint_lower=lower, constraint_upper=upper)
    active, levels = rows[:3], np.array([1, -1e3, 1e3])
    expected = np.linalg.solve(np.eye(6) + 0.01 * active.T @ active, 0.01 * active.T @ levels - linear)
    step = iterates(problem, 1, newton_system=system, linear_solver=solver, first_penalty=0.01)[0]
    assert_allclose(step, expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_both_systems_take_the_same_steps(seed):
    problem, _ = planted(seed)
    assert_allclose(*(iterates(problem, 6, newton_system=name) for name in ("hessian", "augmented")), atol=1e-7)


@pytest.mark.parametrize("system", ["auto", "hessian", "augmented"])
def test_a_dense_row_makes_no_dense_matrix(system):
    n = 20_000
    rows = sparse.vstack([np.ones((1, n)), sparse.eye_array(5, n)])
    limits = {"constraint_lower": [n, *[-9] * 5], "constraint_upper": [n, *[9] * 5]}
    solver = algencan.Solver(quadratic(sparse.eye_array(n), np.zeros(n), np.zeros(n), rows, **limits))
    result = solver.solve(strategy="paper", newton_system=system)
    assert_allclose(result.x, 1, atol=1e-7)
    assert solver._driver.engine.toolbox.box_system.factorizer.predicted_entries < 20 * n


@pytest.mark.parametrize("strategy", ["auto", "active-set"])
@pytest.mark.parametrize("seed", range(8))
def test_conjugate_gradients_reach_the_solution(seed, strategy):
    problem, solution = planted(seed)
    result = algencan.solve(problem, linear_solver="cg", strategy=strategy)
    assert result.success
    assert_allclose(result.x, solution, atol=1e-6)


def test_conjugate_gradients_take_over_when_the_factor_would_not_fit():
    solver = algencan.Solver(obstacle(200), memory_limit=100)
    result = solver.solve()
    assert isinstance(solver._driver.engine.toolbox.box_system, IterativeSystem)
    assert result.success
    assert result.factorizations == 0
    assert_allclose(result.x, algencan.solve(obstacle(200)).x, atol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_conjugate_gradients_need_no_factor_even_with_constraints(seed):
    problem, solution = planted(seed)
    result = algencan.solve(problem, memory_limit=0)
    assert (result.success, result.factorizations) == (True, 0)
    assert_allclose(result.x, solution, atol=1e-6)


def scattered_quadratic(spread, constraints, n=3000):
    """A sparse Hessian whose factor is nearly full. Its condition number grows with `spread`, and no scaling helps."""
    generator = np.random.default_rng(0)
    first, second = np.tile(np.arange(n), 4), generator.integers(n, size=4 * n)
    edges = sparse.eye_array(n, format="csr")
    differences = edges[first] - edges[second]
    weights = sparse.diags_array(np.where(generator.random(4 * n) < 0.12, spread ** generator.random(4 * n), 1))
    matrix = differences.T @ weights @ differences + sparse.eye_array(n)
    solution, multipliers = generator.normal(size=n), generator.normal(size=constraints)
    rows = edges[:constraints] + edges[constraints : 2 * constraints]
    limits = {"constraint_lower": rows @ solution, "constraint_upper": rows @ solution} if constraints else {}
    linear = -matrix @ solution - rows.T @ multipliers
    return quadratic(matrix, linear, np.zeros(n), rows if constraints else None, **limits), solution


@pytest.mark.parametrize("constraints", [0, 20])
@pytest.mark.parametrize(("spread", "ends_with"), [(1, IterativeSystem), (1e7, DirectSystem)])
def test_a_dear_factorisation_is_made_only_when_conjugate_gradients_struggle(spread, ends_with, constraints):
    problem, solution = scattered_quadratic(spread, constraints)
    solver = algencan.Solver(problem)
    result = solver.solve()
    assert result.success
    assert_allclose(result.x, solution, atol=1e-4)
    assert isinstance(solver._driver.engine.toolbox.systems[0].current, ends_with)
    assert np.array_equal(solver.solve().x, result.x)
