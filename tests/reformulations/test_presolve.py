"""Presolve, on random convex models that are full of what it removes."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import algencan
from algencan import Status

N = 600


def model(seed, curvature=1.0, **arguments):
    """Chains of two-variable equations, one-variable rows, fixed variables, free rows and a few long ones."""
    random = np.random.default_rng(seed)
    inside, cost = random.normal(size=N), random.normal(size=N)
    lengths = random.choice([1, 2, 2, 2, 3, 6], N // 2)
    columns = np.concatenate([random.choice(N, length, replace=False) for length in lengths])
    entries = random.uniform(0.5, 2, len(columns)) * random.choice([-1, 1], len(columns))
    matrix = sparse.csr_array((entries, columns, np.append(0, lengths.cumsum())), (len(lengths), N))
    is_equation = random.random(len(lengths)) < np.where(lengths == 2, 0.9, 0.3)
    below, above = np.where(is_equation, 0, random.choice([0.1, 1, np.inf], (2, len(lengths))))
    width = random.choice([0, 0.3, 1, 3], N, p=[0.1, 0.3, 0.3, 0.3])
    problem = algencan.Problem(
        lambda x, p: p[0] * cost @ x + curvature * (np.sum(np.diff(x) ** 2) + np.sum(np.exp(0.3 * x))),
        np.zeros(N),
        constraints=lambda x, p: matrix @ x,
        constraint_lower=matrix @ inside - below,
        constraint_upper=matrix @ inside + above,
        lower=inside - width,
        upper=inside + width,
        parameters=[1.0],
        derivatives="trace",
        **arguments,
    )
    return problem, cost, matrix


def reduced_size(solver):
    toolbox = solver._driver._solver.direct.smooth.reduced.engine.toolbox
    return toolbox and toolbox.program.n


@pytest.mark.parametrize("seed", range(4))
def test_the_answer_is_that_of_the_whole_problem(seed):
    problem, _, matrix = model(seed)
    solver = algencan.Solver(problem)
    result, whole = solver.solve(), algencan.solve(problem, presolve=False)
    assert reduced_size(solver) < 0.8 * N
    assert result.success and result.attempts == ["descent"]  # nothing was left to polish
    assert result.x == pytest.approx(whole.x, abs=1e-6)
    assert result.jac + result.multipliers @ matrix + result.bound_multipliers == pytest.approx(0, abs=1e-7)
    slacks = np.where(result.multipliers > 0, problem.constraint_upper, problem.constraint_lower) - result.constraints
    assert slacks[np.abs(result.multipliers) > 1e-7] == pytest.approx(0, abs=1e-7)
    assert algencan.solve(problem, result).inner_iterations == 0


def test_a_linear_program_ends_where_linprog_does():
    problem, cost, matrix = model(5, curvature=0.0)
    limits = np.append(problem.constraint_upper, -problem.constraint_lower)
    rows = sparse.vstack([matrix, -matrix], format="csr")[np.flatnonzero(limits < np.inf)]
    truth = linprog(cost, rows, limits[limits < np.inf], bounds=np.c_[problem.lower, problem.upper])
    result = algencan.solve(problem)
    assert result.success and result.fun == pytest.approx(truth.fun, rel=1e-8)


def test_new_parameters_and_limits_count():
    problem = model(6, variable_scales=np.full(N, 2.0), constraint_scales=np.full(N // 2, 0.5))[0]
    solver = algencan.Solver(problem)
    first = solver.solve()
    for start, changes in (first, {"parameters": [-2.0]}), (None, {"upper": problem.upper + 1}):
        result = solver.solve(start, **changes)
        assert result.success
        assert result.x == pytest.approx(algencan.solve(problem.replace(**changes), presolve=False).x, abs=1e-6)


def test_the_option_turns_it_off_and_the_callback_sees_all_variables():
    problem, seen = model(7)[0], []
    solver = algencan.Solver(problem, presolve=False)
    assert solver.solve().success and reduced_size(solver) is None
    result = algencan.solve(problem, callback=seen.append)
    assert seen[-1].x == pytest.approx(result.x) and seen[-1].multipliers == pytest.approx(result.multipliers)


def test_a_row_that_crosses_the_bounds_is_named():
    problem, _, matrix = model(8, constraint_names=[f"balance {i}" for i in range(N // 2)])
    row = np.flatnonzero(np.diff(matrix.indptr) == 1)[0]
    limit = np.where(np.arange(problem.m) == row, 100.0, problem.constraint_lower)
    result = algencan.solve(
        problem.replace(constraint_lower=limit, constraint_upper=np.maximum(limit, problem.constraint_upper))
    )
    assert result.status == Status.INFEASIBLE and f"balance {row}" in result.explain()
