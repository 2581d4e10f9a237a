import numpy as np
import pytest
from paired_models import kojima_shindo, leader_and_followers, least_on_branches_at, oligopoly, residual, square

import algencan
from algencan import Problem, Status

BOTH = pytest.mark.parametrize("derivatives", ["trace", "differences"])


@BOTH
@pytest.mark.parametrize(("function", "n"), [(kojima_shindo, 4), (oligopoly, 8)])
def test_equilibria(function, n, derivatives):
    for start in 0.0, 1.0, 30.0:
        problem = square(function, np.full(n, start), derivatives=derivatives)
        result = algencan.solve(problem)
        assert result.success and residual(result.x, function(result.x)) <= 1e-8
        assert result.constraints == pytest.approx(function(result.x), abs=1e-10) and result.violation <= 1e-8
    assert algencan.verify(problem, result.x) and not algencan.verify(problem, result.x + 0.01).feasible


@pytest.mark.parametrize("seed", range(6))
def test_all_kinds_of_bounds(seed):
    """Lower, upper, both, none and fixed."""
    random = np.random.default_rng(seed)
    lower, upper = np.tile([[0, -np.inf, -0.3, -np.inf, 1], [np.inf, 0.5, 0.2, np.inf, 1]], 3)
    root, twist, offsets = random.normal(size=(15, 15)), random.normal(size=(15, 15)), 3 * random.normal(size=15)
    function = lambda x: (root @ root.T / 15 + twist - twist.T) @ x + offsets  # noqa: E731
    result = algencan.solve(square(function, np.zeros(15), lower, upper, derivatives="trace"))
    assert result.success and residual(result.x, function(result.x), lower, upper) <= 1e-8


@pytest.mark.parametrize("seed", range(8))
def test_a_local_minimum_of_the_products_is_left(seed):
    """With a positive matrix there is always a solution, but the products have other minima."""
    random = np.random.default_rng(seed)
    matrix, offsets = random.random((10, 10)) + 0.01, random.normal(size=10)
    result = algencan.solve(square(lambda x: matrix @ x + offsets, np.zeros(10), derivatives="trace"))
    assert result.success and residual(result.x, matrix @ result.x + offsets) <= 1e-8


@pytest.mark.parametrize("seed", range(14))
def test_no_branch_next_to_an_answer_is_lower(seed):
    way = "trace" if seed % 4 else "differences"
    problem, model = leader_and_followers(np.random.default_rng(seed), 3 + seed, derivatives=way)
    result = algencan.solve(problem)
    assert result.success and result.fun == pytest.approx(least_on_branches_at(result.x, *model), abs=1e-6)
    assert residual(result.x[3:], model[1] @ result.x + model[2]) <= 1e-8
    assert algencan.verify(problem, result.x)


def corner(cost, **arguments):
    return Problem(cost, [0, 0], constraints=lambda x: x[1:], complements=[(0, 0)], lower=[0, None], **arguments)


@BOTH
def test_a_corner_with_a_way_down_is_left(derivatives):
    for target in [1, -1], [-1, 1]:
        problem = corner(lambda x, target=target: np.sum((x - target) ** 2), derivatives=derivatives)
        check = algencan.verify(problem, [0, 0])
        assert check.feasible and not check and check.direction == pytest.approx(np.maximum(target, 0), abs=1e-6)
        for start in None, {"x": [0, 0], "multipliers": [2.0]}:
            result = algencan.solve(problem, start)
            assert result.success and result.x == pytest.approx(np.maximum(target, 0), abs=1e-6)


def test_one_side_is_zero_and_not_only_the_product():
    result = algencan.solve(corner(lambda x: np.sum((x - 3e-5) ** 2), derivatives="trace"))
    assert result.success and np.sort(result.x) == pytest.approx([0, 3e-5], abs=1e-8)
    assert not algencan.verify(corner(lambda x: 0.0), [3e-5, 3e-5]).feasible


def test_many_minima_at_which_no_multipliers_serve_all_branches():
    """Minimise a + b - c with c <= 4a, c <= 4b and a ⟂ b, twelve times over."""

    def rows(x):
        a, b, c = x.reshape(3, 12)
        return np.concatenate([b, 4 * a - c, 4 * b - c])

    problem = Problem(
        lambda x: x[:24].sum() - x[24:].sum(),
        np.ones(36),
        constraints=rows,
        constraint_lower=0,
        complements=[(i, i) for i in range(12)],
        lower=[0] * 12 + [None] * 24,
        derivatives="trace",
    )
    result = algencan.solve(problem)
    assert result.success and result.x == pytest.approx(np.zeros(36), abs=1e-8)
    assert algencan.verify(problem, np.zeros(36))


def test_pairs_that_cannot_close_are_infeasible():
    problem = corner(lambda x: x.sum(), derivatives="trace").replace(lower=[0, 1])
    rows = {"constraints": lambda x: x[::-1], "constraint_lower": [None, 1], "complements": [(0, 0)]}
    assert algencan.solve(problem).success
    result = algencan.solve(Problem(lambda x: x.sum(), [2, 2], lower=[0, 1], derivatives="trace", **rows))
    assert result.status == Status.INFEASIBLE and result.violation >= 0.5
    assert "Most violated: c[" in result.explain() and "Not all branches" in result.explain()


def test_an_unbounded_branch():
    assert algencan.solve(corner(lambda x: x[0] - x[1], derivatives="trace")).status == Status.UNBOUNDED


def test_a_solve_that_is_cut_short_counts_open_pairs_as_violated():
    result = algencan.solve(square(oligopoly, np.full(8, 9.0), derivatives="trace"), max_iterations=2)
    assert result.status == Status.ITERATION_LIMIT and result.inner_iterations == 2
    assert result.violation == pytest.approx(residual(result.x, oligopoly(result.x)))
    assert "Most violated" in result.explain()


@BOTH
def test_warm_solves_with_new_parameters_and_bounds(derivatives):
    function = lambda q, p: oligopoly(q) + p[0]  # noqa: E731
    solver = algencan.Solver(square(function, np.ones(8), parameters=[0.0], derivatives=derivatives))
    first = solver.solve()
    near = solver.solve(first, parameters=[0.01])
    assert near.success and residual(near.x, function(near.x, [0.01])) <= 1e-8
    assert near.inner_iterations < first.inner_iterations / 2
    far = solver.solve(near, parameters=[20.0], upper=0.5)
    assert far.success and residual(far.x, function(far.x, [20.0]), 0, 0.5) <= 1e-8


def test_pairs_and_kinks_together():
    """The follower answers y = max(u, 0)."""
    problem = Problem(
        lambda x: abs(x[1] - 2) + 0.5 * abs(x[0] - 1),
        [-0.5, 0],
        constraints=lambda x: x[1:] - x[0],
        complements=[(0, 1)],
        lower=[None, 0],
        derivatives="trace",
    )
    result = algencan.solve(problem)
    assert result.success and result.x == pytest.approx([2, 2], abs=1e-7) and algencan.verify(problem, result.x)
    assert not algencan.verify(problem, [1, 1])
