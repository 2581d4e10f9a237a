"""Small problems of kinds on which solvers are known to fail their users."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import Bounds, NonlinearConstraint, rosen

import algencan
from algencan import Status

pytestmark = pytest.mark.filterwarnings("error")


def slopes(function):
    """First derivatives that are exact to rounding, by a complex step."""
    return lambda x: np.array([np.imag(function(x + 1e-40j * unit)) * 1e40 for unit in np.eye(len(x))]).T


def curvatures(function):
    def hessian(x, weights=1.0):
        gradient = slopes(lambda x: np.sum(weights * np.asarray(function(x))))
        steps = 1e-8 * np.where(x == 0, 1e-3, np.abs(x))
        return np.array([(gradient(x + step) - gradient(x)) / step.sum() for step in np.diag(steps)])

    return hessian


@pytest.fixture(params=["values", "gradients", "hessians"])
def solve(request):
    """Solves with no derivatives, with first ones, or with both. Rows are (function, lower, upper)."""

    def solve(objective, x0, *rows, bounds=None, twin=None):
        def given(function):
            derivatives = {"jac": slopes(function), "hess": curvatures(function)}
            return dict(list(derivatives.items())[: ["values", "gradients", "hessians"].index(request.param)])

        constraints = [NonlinearConstraint(*row, **given(row[0])) for row in rows]
        return algencan.minimize(objective, x0, bounds=bounds, constraints=constraints, **given(twin or objective))

    return solve


def assert_solved(result, x=None, fun=None, rtol=1e-6, atol=0.0):
    assert result.success, result.message
    if x is not None:
        assert_allclose(result.x, x, rtol=10 * rtol, atol=atol)
    if fun is not None:
        assert result.fun == pytest.approx(fun, rel=rtol, abs=atol)


def assert_infeasible(result, violation):
    assert result.status == Status.INFEASIBLE
    assert result.violation == pytest.approx(violation, rel=1e-4)


def test_contradictory_inequalities(solve):
    rows = (lambda x: x[1] - x[0] - 1, 0, np.inf), (lambda x: x[0] - x[1], 0, np.inf)
    assert_infeasible(solve(lambda x: -x[0] + 4 * x[1], [1, 5], *rows, bounds=Bounds(-5, 5)), 0.5)


def test_two_discs_that_do_not_meet(solve):
    rows = (lambda x: x @ x, -np.inf, 1), (lambda x: (x - [4, 0]) @ (x - [4, 0]), -np.inf, 1)
    assert_infeasible(solve(lambda x: x[1], [0, 1], *rows), 3)


def test_a_constraint_that_the_bounds_forbid(solve):
    assert_infeasible(solve(lambda x: x @ x, [0.5, 0.5], (np.sum, 3, 3), bounds=Bounds(0, 1)), 1)


def test_more_equalities_than_variables(solve):
    rows = (lambda x: x.sum(), 1, 1), (lambda x: 1 - np.linspace(0.9, 4, 50), 0, 0)
    assert_infeasible(solve(lambda x: 0, np.ones(22), *rows), 3)


def test_more_equalities_than_variables_that_agree(solve):
    times = np.linspace(0, 1, 12)
    row = lambda x: x[0] * np.exp(x[1] * times) - 2 * np.exp(-times), 0, 0
    assert_solved(solve(lambda x: x @ x, [1, 0], row), [2, -1])


def test_redundant_equalities(solve):
    product = lambda x: x[0] * x[1], 20, 20
    result = solve(rosen, [0, 0], (np.sum, 10, 10), product, product)
    assert_solved(result)
    assert_allclose(np.sort(result.x), [5 - 5**0.5, 5 + 5**0.5])


def test_a_large_gradient(solve):
    result = solve(lambda x: -1e8 * x[0], [0], bounds=[(-1, 1)])
    assert result.success and result.x[0] == 1


def test_a_tiny_linear_objective(solve):
    assert_solved(
        solve(lambda x: -1e-10 * (x[0] + 2 * x[1]), [0, 0], (np.sum, -np.inf, 1), bounds=Bounds(0)), [0, 1], atol=1e-6
    )


def test_large_variables_from_an_integer_start(solve):
    result = solve(
        lambda x: -(0.05 * x[0] ** 0.64 + 0.4 * x[1] ** 0.36),
        [2500, 2500],
        (np.sum, 5000, 5000),
        bounds=Bounds(0, 5000),
    )
    assert_solved(result, [3901.691544, 1098.308456], -14.9138394927)


def test_a_gradient_that_is_tiny_far_from_the_answer(solve):
    result = solve(lambda x: -np.log(x[0]) - np.log(1e10 - x[0]), [3], bounds=[(1e-8, 1e10)])
    assert_solved(result, fun=-44.6654075, rtol=1e-8)
    assert_solved(result, [5e9], rtol=1e-5)


def test_a_tiny_objective(solve):
    def bell(p):
        return p[0] * np.exp(-((np.linspace(1, 2, 100) - p[1]) ** 2) / (2 * p[2] ** 2))

    result = solve(lambda p: np.sum((bell(p) - bell([1.2e-8, 1.4, 0.11])) ** 2), [1.5e-8, 1.6, 0.2])
    assert result.success
    assert_allclose(np.abs(result.x), [1.2e-8, 1.4, 0.11], rtol=1e-4)


def test_variables_in_very_different_units(solve):
    assert_solved(solve(lambda x: rosen(x * [1e6, 1e-6]), [-1.2e-6, 1e6]), [1e-6, 1e6], rtol=1e-5)


def test_a_saddle_point_on_the_way(solve):
    assert_solved(solve(lambda x: -(x @ x), [2, 2], (np.sum, -np.inf, 10), bounds=Bounds(0, 100)), fun=-100)


def test_a_saddle_point_without_constraints(solve):
    assert_solved(solve(lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2, [1, 0]), fun=0, atol=1e-10)


def test_a_maximiser_at_the_start(solve):
    assert_solved(solve(lambda x: -(x[0] ** 2), [0, 0], (lambda x: x @ x, -np.inf, 1)), fun=-1)


def test_a_maximiser_on_a_circle_at_the_start(solve):
    assert_solved(solve(lambda x: x[0], [1, 0], (lambda x: x @ x, 1, 1)), fun=-1)


def test_a_start_where_the_jacobian_vanishes(solve):
    assert_solved(solve(lambda x: x[0] ** 2 + 2 * x[1] ** 2, [0, 0], (lambda x: x @ x, 1, 1)), fun=1)


def test_a_function_that_raises_past_its_bound(solve):
    result = solve(lambda x: math.log(1 + 1e-8 - x[0]), [0], bounds=[(0, 1)], twin=lambda x: np.log(1 + 1e-8 - x[0]))
    assert_solved(result, [1], -18.420681)


def test_entropy_from_a_corner(solve):
    assert_solved(solve(lambda x: x @ np.log(x), [1, 0, 0], (np.sum, 1, 1), bounds=Bounds(0, 1)), [1 / 3] * 3)


def test_infinite_at_the_start(solve):
    def rows(x):
        return np.array([x[1] - 1 / (x[0] + 0.1) + 0.5, x[0] - x[1] ** -2.0 + 0.5, 4 / (x[0] + x[1] + 0.1) - 1])

    assert_solved(solve(np.sum, [0, 0], (rows, 0, np.inf), bounds=Bounds(0)), [0.58489538, 0.96007701], 1.54497239)


def test_a_fixed_variable(solve):
    result = solve(
        lambda x: 0.4 * x[0] ** 2 + 0.6 * x[0] * x[1] + 0.85 * x[1] ** 2 - 5 * x[1],
        [0, 0],
        bounds=[(0, 0), (None, None)],
    )
    assert_solved(result, [0, 50 / 17], -125 / 17)


def test_only_fixed_variables_and_a_start_outside_the_bounds(solve):
    assert_solved(solve(rosen, [5, 5], (np.sum, 0, 3), bounds=[(1, 1), (2, 2)]), [1, 2], 100)


def test_an_array_of_length_one_from_a_scalar_start(solve):
    assert_solved(solve(lambda x: (x - 1) ** 2 + 2, 3), [1], 2)


@pytest.mark.parametrize("start", [3, np.float32(3), 3.3])
@pytest.mark.parametrize("returned", [np.asarray, np.ndarray.item])
def test_single_precision(solve, start, returned):
    result = solve(lambda x: returned((x.astype(np.float32) - 1) ** 2 + 2), start, twin=lambda x: (x - 1) ** 2)
    assert_solved(result, [1], 2, atol=1e-3)


@pytest.mark.parametrize("exact", [False, True])
def test_shared_buffers(exact):
    kept, buffer = [], np.empty(2)

    def careless(function):
        def callback(x):
            kept.append((x, x.copy()) if len(kept) % 2 else (0, 0))
            value = function(x)
            if len(kept) % 2:
                x[:] = 99
            buffer[: np.size(value)] = value
            return buffer[: np.size(value)]

        return callback

    circle = {"type": "eq", "fun": careless(lambda x: x @ x - 1), "jac": careless(lambda x: 2 * x) if exact else None}
    gradient, x0 = careless(lambda x: 2 * (x - [2, 1])) if exact else None, np.array([2.0, 2.0])
    result = algencan.minimize(careless(lambda x: np.sum((x - [2, 1]) ** 2)), x0, jac=gradient, constraints=circle)
    assert_solved(result, fun=6 - 2 * 5**0.5)
    assert all(np.array_equal(*pair) for pair in kept) and (x0 == 2).all()


@pytest.mark.parametrize("n", [4, 150])
def test_sparsity_that_grows(n):
    def beyond(x):  # zero, with its derivatives, anywhere near the start
        return np.maximum(x - 0.5, 0)

    def run(form):
        rows = NonlinearConstraint(
            lambda x: x[1:] ** 2 + beyond(x[:-1]) ** 3,
            -np.inf,
            1,
            jac=lambda x: form((np.diag(2 * x[1:], 1) + np.diag(3 * beyond(x) ** 2))[:-1]),
            hess=lambda x, v: form(np.diag(np.append(0, 2 * v) + np.append(6 * v * beyond(x[:-1]), 0))),
        )
        return algencan.minimize(
            lambda x: np.sum((x - 2) ** 4),
            np.zeros(n),
            jac=lambda x: 4 * (x - 2) ** 3,
            hess=lambda x: form(np.diag(12 * (x - 2) ** 2)),
            constraints=rows,
        )

    dense = run(np.array)
    assert_solved(run(sparse.csr_array), dense.x)
    assert dense.success and np.abs(dense.constr[0] - 1).max() < 1e-7


def test_a_start_that_is_tiny_only_to_keep_off_zero(solve):
    result = solve(lambda x: np.sum((x - [1, 2]) ** 2) + x @ np.log(x), [1e-9, 1e-12], (np.sum, 0, 1), bounds=Bounds(0))
    assert result.success and result.inner_iterations < 30
    slopes = 2 * (result.x - [1, 2]) + np.log(result.x)
    assert slopes[0] == pytest.approx(slopes[1], abs=1e-5) and result.x.sum() == pytest.approx(1)


@pytest.mark.parametrize("offset", [1e4, 1e6, 1e8])
def test_a_large_constant_in_the_objective(solve, offset):
    assert_solved(solve(lambda x: offset + rosen(x), [-1.2, 1]), fun=offset, rtol=1e-12)
