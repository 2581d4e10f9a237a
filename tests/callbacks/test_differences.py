import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

import algencan
from algencan.errors import EvaluationError, SparsityGrew
from algencan.problem import Problem


def recorded(function):
    def wrapper(x):
        wrapper.points.append(x.copy())
        return function(x)

    wrapper.points = []
    return wrapper


def gradients(function, x, x0=None, **arguments):
    """The gradient as first computed, and once it is as sharp as it gets. No point may be visited twice."""
    function, x = recorded(function), np.atleast_1d(np.array(x, float))
    problem = Problem(function, x if x0 is None else x0, **arguments)
    model = problem._new_model()
    model.derivatives_at(problem.x0)
    rough = sharp = model.derivatives_at(x)[0]
    while model.sharpen():
        sharp = model.derivatives_at(x)[0]
    points = np.array(function.points)
    assert len(np.unique(points, axis=0)) == len(points)
    assert (points >= problem.lower).all() and (points <= problem.upper).all()
    return rough, sharp, model


@pytest.mark.parametrize("unit", [1e-8, 1e-4, 1, 1e4, 1e8])
@pytest.mark.parametrize("start", [0, 1e-10, 0.7])
def test_steps_follow_the_units(unit, start):
    rough, sharp, _ = gradients(lambda x: np.exp(x[0] / unit) + np.sin(x[1] / unit), [start * unit] * 2)
    exact = np.array([np.exp(start), np.cos(start)]) / unit
    assert_allclose(rough, exact, rtol=2e-3)
    assert_allclose(sharp, exact, rtol=1e-5 if unit > 1e4 else 1e-7)


def test_a_variable_that_ends_far_below_its_start():
    assert_allclose(gradients(lambda x: math.log(x[0]), 1e-3, x0=1e4, lower=1e-9)[1], 1e3, rtol=1e-7)


def test_a_singularity_just_past_the_bound():
    sharp = gradients(lambda x: math.log(1 + 1e-8 - x[0]), 1, x0=0, lower=0, upper=1)[1]
    assert_allclose(sharp, -1 / (1 + 1e-8 - 1), rtol=1e-4)  # steps of a few thousand floats are all that fit


@pytest.mark.parametrize("width", [1, 1e-6, 1e-9])
@pytest.mark.parametrize("place", [0, 0.3, 1])
def test_narrow_boxes(width, place):
    x = 1 + place * width
    rough, sharp, _ = gradients(lambda x: x[0] ** 3, x, lower=1, upper=1 + width)
    assert_allclose([rough[0], sharp[0]], 3 * x**2, rtol=1e-5)


def test_a_fixed_variable_is_never_moved():
    rough, sharp, _ = gradients(lambda x: x[0] * x[1], [2, 3], lower=[2, 0], upper=[2, 9])
    assert_allclose([rough[1], sharp[1]], 2)


@pytest.mark.parametrize("side", [1, -1])
def test_differences_turn_back_where_the_function_ends(side):
    def function(x):
        if side * (x[0] - 2) > 0:
            raise EvaluationError
        return x[0] ** 2 + x[1]

    rough, sharp, _ = gradients(function, [2, 1])
    assert_allclose(rough, [4, 1], rtol=1e-6)
    assert_allclose(sharp, [4, 1], rtol=1e-8)


@pytest.mark.parametrize("returned", [np.float32, float])
def test_single_precision_is_noticed(returned):
    rough, sharp, model = gradients(lambda x: returned((np.float32(x[0]) - 1) ** 2 + 2), 3)
    assert_allclose(rough, 4, rtol=2e-3)
    assert_allclose(sharp, 4, rtol=1e-4)
    assert model.value_error == np.finfo(np.float32).eps


@pytest.mark.parametrize("level", [1e-12, 1e-9, 1e-7])
def test_noise_is_measured(level):
    random = np.random.default_rng(1)
    _, sharp, model = gradients(lambda x: np.exp(x).sum() * (1 + level * random.normal()), [0.5, 1, -1])
    assert_allclose(sharp, np.exp([0.5, 1, -1]), atol=100 * level ** (2 / 3))
    assert level / 100 < model.value_error < level * 100


def test_a_large_constant_does_not_hide_the_slope():
    assert_allclose(gradients(lambda x: 1e9 + (x[0] - 1) ** 2, 1.01, x0=3)[1], 0.02, rtol=1e-2)


@pytest.mark.parametrize("x", [[1.0, 1.0, 5.0], [0.0, 0.0, 0.0], [-1.2, 1.0, 2.0]])
def test_a_well_behaved_function_needs_no_search(x):
    function = recorded(lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)
    _, _, model = gradients(function, x)
    assert len(function.points) <= 1 + 3 + 6 + 1
    assert model.value_error == np.finfo(float).eps


def test_colouring_needs_a_call_for_each_band():
    n = 1000
    function = recorded(lambda x: x[:-2] * x[1:-1] ** 2 - x[2:])
    pattern = sparse.diags_array([1.0, 1.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    x = np.linspace(1, 2, n)
    problem = Problem(None, x, constraints=function, constraint_lower=np.zeros(n - 2), jacobian_sparsity=pattern)
    found = problem._new_model().derivatives_at(x)[1]
    exact = sparse.diags_array(
        [x[1:-1] ** 2, 2 * x[:-2] * x[1:-1], -np.ones(n - 2)], offsets=[0, 1, 2], shape=(n - 2, n)
    )
    assert abs(found - exact).max() < 1e-6
    assert len(function.points) == 1 + 3


def test_a_discovered_pattern_grows():
    def constraints(x):
        return x**2 + np.maximum(x[::-1] - 2, 0) ** 2

    problem, x = Problem(None, np.ones(150), constraints=constraints, constraint_lower=0), np.full(150, 3.0)
    model = problem._new_model()
    assert len(model.jacobian_column) == 150
    with pytest.raises(SparsityGrew):
        model.derivatives_at(x)
    assert_allclose(
        problem._new_model().derivatives_at(x)[1].toarray(), 6 * np.eye(150) + 2 * np.eye(150)[::-1], rtol=1e-6
    )


@pytest.mark.parametrize("n", [60, 200])
def test_a_function_is_called_only_for_the_columns_that_it_uses(n):
    rows = [{"type": "ineq", "fun": lambda x, i=i: x[i + 1] - x[i]} for i in range(n - 1)]
    seen = np.linspace(0, 3, n) + np.random.default_rng(0).normal(size=n)
    result = algencan.minimize(lambda x: np.sum((x - seen) ** 2), np.zeros(n), constraints=rows)
    assert result.success and max(result.constr_nfev) < 250
    assert_allclose(result.x, optimize.isotonic_regression(seen).x, atol=1e-5)


def test_a_column_that_comes_into_use_is_noticed():
    function = recorded(lambda x: x[0] ** 2 + np.maximum(x[17] - x[18] - 1, 0) ** 2)
    model, x = Problem(function, np.ones(30))._new_model(), np.full(30, 2.0)
    model.derivatives_at(np.ones(30))
    function.points.clear()
    model.derivatives_at(x)
    assert len(function.points) == 3
    x[17] = 4
    assert_allclose(model.derivatives_at(x)[0], np.bincount([0, 17, 18], [4, 2, -2], 30), atol=1e-6)
