"""Slopes against differences of re-solves and closed forms, and the places where there are none."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import algencan
from algencan import Problem, SensitivityError, Solver, sensitivity, solve

KINDS = "trace", "hessian", "product", "gradient", "values"
BOTH = pytest.mark.parametrize("derivatives", ["trace", "differences"])
TIGHT = {"optimality_tolerance": 1e-11, "complementarity_tolerance": 1e-11, "feasibility_tolerance": 1e-11}
N, K = 8, 3


def random_problem(seed, kind):
    """It has an equality, inequalities that are active or not, bounds, and in turn the features named below."""
    random = np.random.default_rng(seed)
    is_maximised, has_fixed, has_duplicates = seed % 2, seed % 3 == 0, seed % 4 >= 2
    root, tilt, pull = random.normal(size=(N, N)), random.normal(size=(N, K)), 3 * random.normal(size=N)
    rows, drift, bend = random.normal(size=(4, N)), random.normal(size=(4, K)), np.array([0.02, 0.2, 0.1, 0])
    curvature, sign = root @ root.T / N + np.eye(N), -1 if is_maximised else 1
    copies = np.vstack([np.eye(4), 3 * np.eye(4)[:3]]) if has_duplicates else np.eye(4)

    def cost(x, p):
        return sign * (0.5 * x @ curvature @ x + x @ (tilt @ np.sin(p) - pull) + np.exp(0.3 * p[0] * x).sum())

    def gradient(x, p):
        return sign * (curvature @ x + tilt @ np.sin(p) - pull + 0.3 * p[0] * np.exp(0.3 * p[0] * x))

    def hessian(x, y, weight, p):
        own = curvature + np.diag((0.3 * p[0]) ** 2 * np.exp(0.3 * p[0] * x))
        return weight * sign * own + 2 * p[1] * (y @ copies @ bend) * np.eye(N)

    first = {"gradient": gradient, "jacobian": lambda x, p: copies @ (rows + 2 * p[1] * np.outer(bend, x))}
    given = {
        "trace": {"derivatives": "trace"},
        "hessian": first | {"hessian": hessian},
        "product": first | {"hessian_product": lambda x, y, weight, v, p: hessian(x, y, weight, p) @ v},
        "gradient": first,
        "values": {},
    }
    lower, upper = -random.uniform(0.3, 3, N), random.uniform(0.3, 3, N)
    if has_fixed:
        lower[2] = upper[2] = 0.25
    return Problem(
        cost,
        np.zeros(N),
        lower=lower,
        upper=upper,
        constraints=lambda x, p: copies @ (rows @ x + p[1] * bend * (x @ x) + 0.2 * drift @ p**2),
        constraint_lower=np.where(copies[:, 0] > 0, 0, np.where(copies[:, 3] > 0, -1, -np.inf)),
        constraint_upper=copies @ [0, 1, 1, 1],
        parameters=random.uniform(0.5, 1, K),
        maximize=is_maximised,
        **given[kind],
    )


def differenced(resolve, k, step=1e-5):
    """The slopes of x, the multipliers and the value, from `resolve(dp)`."""
    pairs = [(resolve(step * unit), resolve(-step * unit)) for unit in np.eye(k)]
    assert all(result.success for pair in pairs for result in pair)
    return [np.transpose([(a[name] - b[name]) / (2 * step) for a, b in pairs]) for name in ("x", "multipliers", "fun")]


@pytest.mark.parametrize("seed", range(12))
def test_every_slope_against_resolves(seed):
    exact = random_problem(seed, "trace")
    solver = Solver(exact, **TIGHT)
    p = exact.parameters + 0.05
    centre = solver.solve(parameters=p)
    x, multipliers, fun = differenced(lambda dp: solver.solve(centre, parameters=p + dp), K)
    normals = exact.replace(parameters=p)._new_model().derivatives_at(centre.x)[1].T
    for kind in KINDS:
        problem = random_problem(seed, kind)
        slopes = sensitivity(problem, Solver(problem).solve(parameters=p))
        close = {"abs": 1e-4 if kind == "values" else 5e-6, "rel": 1e-5}
        assert slopes.x == pytest.approx(x, **close) and slopes.fun == pytest.approx(fun, **close), kind
        if exact.m == 4:
            assert slopes.multipliers == pytest.approx(multipliers, **close), kind
        else:
            with pytest.warns(RuntimeWarning, match=r"c\[0\].*c\[4\].*one choice of many"):
                assert normals @ slopes.multipliers == pytest.approx(normals @ multipliers, **close), kind
            assert np.abs(slopes.multipliers).max() < 100
        dp, weights = np.cos(np.arange(K)), np.sin(np.arange(N))
        assert slopes.forward(dp) == pytest.approx(slopes.x @ dp, abs=1e-8)
        assert slopes.adjoint(weights) == pytest.approx(weights @ slopes.x, abs=1e-8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [0, 9])
def test_by_a_fixed_variable_and_by_limits(seed, kind):
    exact = random_problem(seed, "trace")
    solver = Solver(exact, **TIGHT)

    def resolve(dp):
        bounds, limits = dp[0] * np.eye(N)[2], dp[1:]
        moved = {
            "constraint_lower": exact.constraint_lower + limits,
            "constraint_upper": exact.constraint_upper + limits,
        }
        return solver.solve(lower=exact.lower + bounds, upper=exact.upper + bounds, **moved)

    problem = random_problem(seed, kind)
    slopes = sensitivity(problem, solve(problem), variables=2, constraints=range(4))
    for found, truth in zip((slopes.x, slopes.multipliers, slopes.fun), differenced(resolve, 5), strict=True):
        assert found == pytest.approx(truth, abs=1e-4)


def test_a_file_by_names():
    problem = algencan.read_nl(Path(__file__).parents[2] / "examples/power_flow.nl")
    solver = Solver(problem, optimality_tolerance=1e-10, feasibility_tolerance=1e-10, complementarity_tolerance=1e-10)
    result, rows = solver.solve(), np.flatnonzero(problem.constraint_lower == problem.constraint_upper)[-2:]

    def resolve(dp):
        shifts = np.bincount(rows, dp, problem.m)
        return solver.solve(
            result,
            constraint_lower=problem.constraint_lower + shifts,
            constraint_upper=problem.constraint_upper + shifts,
        )

    slopes = sensitivity(
        problem, pickle.loads(pickle.dumps(result)), constraints=[problem.constraint_names[i] for i in rows]
    )
    x, _, fun = differenced(resolve, 2, 1e-4)
    assert slopes.x == pytest.approx(x, abs=1e-4) and slopes.fun == pytest.approx(fun, rel=1e-5)
    assert "to 2 parameters" in repr(slopes)


def slopes_of(cost, x0, p, derivatives="trace", **given):
    problem = Problem(cost, x0, parameters=p, derivatives=derivatives, **given)
    result = solve(problem)
    assert result.success
    return sensitivity(problem, result)


def distance(x, p):
    return np.sum((x - p) ** 2)


@BOTH
@pytest.mark.parametrize("p", [1e-4, -1e-4])
def test_a_limit_that_is_nearly_weak(p, derivatives):
    assert slopes_of(distance, 1.0, p, derivatives, lower=0).x.item() == pytest.approx(float(p > 0), abs=1e-5)


@BOTH
def test_a_weak_limit_that_the_parameters_do_not_reach(derivatives):
    slopes = slopes_of(lambda x, p: (x[0] - p[0]) ** 2 + x[1] ** 2, [1, 1], 2.0, derivatives, lower=0)
    assert slopes.x.ravel() == pytest.approx([1, 0], abs=1e-5)


@BOTH
def test_a_vertex_a_square_system_and_a_row_that_repeats_a_bound(derivatives):
    rows = {"constraints": lambda x, p: [x[0] + x[1] - p[0], x[0] - p[1] * x[1]], "constraint_upper": 0}
    truth = np.array([[2 / 3, 1 / 3], [1 / 3, -1 / 3]])
    assert slopes_of(lambda x, p: -x[0], [0, 0], [3, 2], derivatives, **rows).x == pytest.approx(truth, abs=1e-6)
    assert slopes_of(None, [0, 0], [3, 2], derivatives, constraint_lower=0, **rows).x == pytest.approx(truth, abs=1e-6)
    repeated = {"lower": 0, "constraints": np.array([[2.0, 0]]), "constraint_lower": 0}
    assert slopes_of(distance, [1, 1], [-1, 1], derivatives, **repeated).x == pytest.approx(np.diag([0, 1]), abs=1e-6)


@BOTH
@pytest.mark.parametrize(("unit", "height"), [(1e6, 1), (1e-6, 1), (1, 1e8), (1, 1e-4)])
def test_units(unit, height, derivatives):
    def cost(x, p):
        return height * np.sum(np.exp(x / unit) - p * x / unit**2)

    slopes = slopes_of(cost, [unit, unit], [2 * unit, unit / 2], derivatives, lower=0)
    assert slopes.x == pytest.approx(np.diag([0.5, 0]), abs=1e-4)


def test_a_fine_grid_is_neither_flat_nor_dependent():
    t = np.linspace(0, 1, 3002)

    def rows(u, p):
        return np.diff(np.concatenate([[0.0], u[:-1], [0.0]]), 2) / t[1] ** 2 + u[-1]

    slopes = slopes_of(
        lambda u, p: (u[-1] - p[0]) ** 2, np.zeros(3001), 0.0, constraints=rows, constraint_lower=0, constraint_upper=0
    )
    assert slopes.x[:-1, 0] == pytest.approx((t * (1 - t) / 2)[1:-1], abs=1e-6)


def test_limits_that_held_for_one_solve():
    problem = Problem(distance, [1.0], parameters=2.0, derivatives="trace")
    assert sensitivity(problem, Solver(problem).solve(upper=1)).x.item() == 0


CIRCLE = {"constraints": lambda x, p: [x @ x], "constraint_lower": 1, "constraint_upper": 1}
APART = {"constraints": lambda x, p: [x[0] - p[0], x[0] - p[1]], "constraint_upper": 0}
TOUCHING = {"constraints": lambda x, p: [x[1], x[1] + x[0] ** 2], "constraint_upper": 0}


@BOTH
@pytest.mark.parametrize(
    ("cost", "x0", "p", "given", "cause"),
    [
        (distance, [1, 1], [1, 0], {"lower": 0}, r"x\[1\] is weakly active"),
        (distance, [0, 0], [1, 1], {"constraints": np.ones((1, 2)), "constraint_upper": 2}, r"c\[0\] is weakly active"),
        (lambda x, p: (x[0] + x[1] - p[0]) ** 2 + x[2] ** 2, [0, 0, 1], 1, {}, r"flat direction along x\[.\], x\[.\]$"),
        (lambda x, p: p[0] * x[0], [1, 1], 1, {"lower": 0, "upper": 2}, r"flat direction along x\[1\]"),
        (lambda x, p: x[0] ** 4 - p[0] * x[0], 1, 0, {}, r"flat.* along x\[0\]"),
        (distance, [1, 2], [0, 0], CIRCLE, "flat"),
        (lambda x, p: -x[0], 0, [1, 1], APART, "move them apart|weakly active"),
        (lambda x, p: (x[0] - p[0]) ** 2 - x[1], [0, -1], 0, TOUCHING, "dependent at the solution|flat|weakly active"),
    ],
)
def test_no_slopes(cost, x0, p, given, cause, derivatives):
    with pytest.raises(SensitivityError, match=cause):
        slopes_of(cost, x0, p, derivatives, **given)


@pytest.mark.parametrize("cost", [lambda x, p: np.maximum(x[0], 0) ** 2, lambda x, p: abs(x[0])])
def test_no_slopes_on_a_kink(cost):
    with pytest.raises(SensitivityError, match="on a kink"):
        slopes_of(lambda x, p: cost(x, p) + distance(x, p), 0, 0)
    assert slopes_of(lambda x, p: cost(x, p) + distance(x, p), 0, -3).x.item() == pytest.approx(1)


def test_complementary_pairs():
    """x[0] is max(p[0], 0), since it complements x[0] - p[0]."""
    pair = {"constraints": lambda x, p: [x[0] - p[0]], "complements": {0: 0}, "lower": [0, -np.inf]}

    def cost(x, p):
        return (x[1] - 2 * x[0]) ** 2 + x[0]

    assert slopes_of(cost, [1, 1], 3.0, **pair).x.ravel() == pytest.approx([1, 2])
    assert slopes_of(cost, [1, 1], -3.0, **pair).x.ravel() == pytest.approx([0, 0])
    with pytest.raises(SensitivityError, match=r"both sides of the complementary pair of c\[0\]"):
        slopes_of(cost, [1, 1], 0.0, **pair)


def test_a_solution_that_is_zero_but_for_rounding():
    slopes = slopes_of(lambda x, p: np.sum(np.cosh(x - p + 0.3 - 0.1 - 0.2)), [0, 0], [1e-13, 0], lower=-1, upper=3)
    assert slopes.x == pytest.approx(np.eye(2))


def test_a_function_that_is_singular_on_a_nearby_bound():
    p, rows = np.array([0, 1, -14.0]), {"constraints": np.ones((1, 3)), "constraint_lower": 1, "constraint_upper": 1}
    shares = np.exp(p) / np.exp(p).sum()
    slopes = slopes_of(lambda x, p: x @ (np.log(x) - p), np.ones(3) / 3, p, lower=0, **rows)
    assert slopes.x == pytest.approx(np.diag(shares) - np.outer(shares, shares), rel=1e-5)


def test_no_slopes_without_a_solution_of_this_problem():
    problem = Problem(lambda x, p: np.sum(np.exp(x) - p * x), [5.0], parameters=2.0, derivatives="trace")
    with pytest.raises(SensitivityError, match=r"no success.*Iteration limit"):
        sensitivity(problem, solve(problem, max_iterations=0))
    with pytest.raises(SensitivityError, match="not of this problem"):
        sensitivity(Problem(distance, [5.0], parameters=2.0), solve(problem))
    saddle = Problem(lambda x, p: p[0] * x[0] * x[1], [0, 0], parameters=1, derivatives="trace")
    with pytest.raises(SensitivityError, match="saddle"):
        sensitivity(saddle, solve(saddle, strategy="paper"))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "no parameters"),
        ({"variables": "b"}, "b is not fixed"),
        ({"variables": ["c"]}, "no variable named 'c'"),
        ({"constraints": ["c"]}, "no names"),
        ({"variables": [2]}, "index 2"),
        ({"variables": [True, False]}, "names or indices"),
    ],
)
def test_bad_names(given, message):
    problem = Problem(lambda x: x @ x, [1, 1], lower=[1, 0.5], upper=[1, 2], variable_names="ab")
    with pytest.raises((ValueError, TypeError), match=message):
        sensitivity(problem, solve(problem), **given)


def test_bad_vectors():
    slopes = slopes_of(distance, [1, 1], [2, 3])
    with pytest.raises(ValueError, match="dp must be 2 numbers"):
        slopes.forward([1])
    with pytest.raises(ValueError, match="weights must be finite"):
        slopes.adjoint([1, np.nan])
