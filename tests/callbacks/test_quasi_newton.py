import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

import algencan
from algencan import Problem


def whole(model, x, y, weight=1.0):
    lower = model.hessian_at(x, y, weight).toarray()
    return lower + np.tril(lower, -1).T + np.array([model.operator_product(unit) for unit in np.eye(len(x))])


def symmetric(random, *shape):
    matrices = random.normal(size=shape)
    return matrices + np.swapaxes(matrices, -1, -2)


@pytest.mark.parametrize("given, tolerance", [(True, 1e-9), (False, 1e-3)])
def test_indefinite_quadratics_are_learnt_in_n_steps_for_any_multipliers(given, tolerance):
    random = np.random.default_rng(0)
    matrices = symmetric(random, 3, 4, 4)
    derivatives = dict(gradient=lambda x: matrices[0] @ x, jacobian=lambda x: matrices[1:] @ x) if given else {}
    problem = Problem(
        lambda x: x @ matrices[0] @ x / 2,
        np.ones(4),
        constraints=lambda x: matrices[1:] @ x @ x / 2,
        constraint_lower=0,
        **derivatives,
    )
    model = problem._new_model()
    for x in random.normal(size=(5, 4)):
        model.hessian_at(x, np.zeros(2))
    assert_allclose(whole(model, x, [2, -3], 0.5), np.tensordot([0.5, 2, -3], matrices, 1), atol=tolerance)


def test_narrow_rows_of_a_large_problem_give_a_sparse_matrix():
    n, random = 400, np.random.default_rng(1)

    def jacobian(x):
        return sparse.diags_array([x[1:], x[:-1]], offsets=[0, 1], shape=(n - 1, n))

    problem = Problem(None, np.ones(n), constraints=lambda x: x[1:] * x[:-1], jacobian=jacobian, constraint_lower=0)
    model, y = problem._new_model(), random.normal(size=n - 1)
    for x in random.normal(size=(3, n)):
        hessian = model.hessian_at(x, y)
    assert not model.has_hessian_operator and len(model.hessian_row) == 2 * n - 1
    assert_allclose(hessian.toarray(), np.diag(y, -1), atol=1e-7)


@pytest.mark.parametrize("n, m", [(350, 2), (150, 100)], ids=["operator", "dense"])
def test_limited_memory_meets_the_secant_equation_for_new_multipliers(n, m):
    random = np.random.default_rng(2)
    diagonals = random.uniform(1, 2, (m + 1, n))
    problem = Problem(
        lambda x: diagonals[0] @ x**2 / 2,
        np.ones(n),
        gradient=lambda x: diagonals[0] * x,
        constraints=lambda x: diagonals[1:] @ x**2 / 2,
        jacobian=lambda x: diagonals[1:] * x,
        constraint_lower=0,
    )
    model, points, weights = problem._new_model(), random.normal(size=(4, n)), random.uniform(1, 2, m + 1)
    for x in points:
        model.hessian_at(x, np.zeros(m))
    assert model.has_hessian_operator == (n > 300)
    step = points[-1] - points[-2]
    assert_allclose(whole(model, x, weights[1:], weights[0]) @ step, weights @ diagonals * step, atol=1e-7)


def test_a_large_problem_with_gradients_only():
    n = 2000
    weights = np.linspace(1, 10, n)
    rings = NonlinearConstraint(
        lambda x: x[::2] ** 2 + x[1::2] ** 2,
        -np.inf,
        1,
        jac=lambda x: sparse.csr_array((2 * x, np.arange(n), np.arange(0, n + 1, 2))),
    )
    result = algencan.minimize(
        lambda x: np.repeat(weights[::2], 2) @ (x - 2) ** 2,
        np.zeros(n),
        jac=lambda x: 2 * np.repeat(weights[::2], 2) * (x - 2),
        constraints=[rings, LinearConstraint(np.ones(n), 0)],
    )
    assert result.success
    assert_allclose(result.x, 0.5**0.5, atol=1e-6)


def test_a_large_box_problem_with_gradients_only():
    result = algencan.minimize(rosen, np.full(1000, 1.5), jac=rosen_der, bounds=Bounds(0.5, 2))
    assert result.success
    assert_allclose(result.x, 1, atol=1e-5)


def test_a_linear_function_is_not_differenced_at_every_iteration():
    n = 20
    slopes = np.linspace(1, 2, n)
    result = algencan.minimize(
        lambda x: slopes @ x, np.ones(n), constraints=NonlinearConstraint(lambda x: np.sum(x**4), 0, 1)
    )
    direction = -np.cbrt(slopes)
    assert result.success
    assert_allclose(result.x, direction / np.sum(direction**4) ** 0.25, atol=1e-6)
    assert result.njev < result.inner_iterations / 2


def test_a_function_that_only_seems_linear_is_found_out():
    def objective(x):  # the last variable matters only once the first has passed 5
        return -x[0] - 0.5 * x[1] + np.maximum(x[0] - 5, 0) ** 2 * x[2] * (x[2] - 2)

    rows = NonlinearConstraint(lambda x: x[0] ** 2 + x[1] ** 2, 0, 100)
    result = algencan.minimize(objective, [0.1, 0.1, 0], constraints=rows)
    assert result.success and result.x[2] == pytest.approx(1, abs=1e-6)


def test_the_reported_gradient_is_never_a_rough_prediction():
    for iterations in range(5, 30, 3):
        result = algencan.minimize(rosen, [-1, 1, 0.5], maxiter=iterations)
        assert_allclose(result.jac, rosen_der(result.x), atol=1e-4)


@pytest.mark.parametrize("start", [5.0, 0.7, 40.0])
def test_success_rests_on_measured_derivatives(start):
    result = algencan.minimize(lambda x: x[0] - 1e-3 * np.log(x[0]), start)
    assert result.success and abs(1 - 1e-3 / result.x[0]) < 1e-6


def test_forward_differences_give_way_before_they_mislead():
    result = algencan.minimize(rosen, [1.3, 0.7, 0.8, 1.9, 1.2], maxiter=100)
    assert result.success and np.abs(rosen_der(result.x)).max() < 1e-6


def test_a_large_separable_objective_is_learnt_whatever_its_conditioning():
    weights = np.logspace(0, 5, 1000)
    result = algencan.minimize(
        lambda x: weights @ (x - 1) ** 2,
        np.zeros(1000),
        jac=lambda x: 2 * weights * (x - 1),
        constraints=LinearConstraint(np.ones(1000), 0, 0),
        maxiter=40,
    )
    assert result.success
    assert_allclose(result.x, 1 - 1000 / (weights * np.sum(1 / weights)), atol=1e-5)


@pytest.mark.parametrize("start", [[0, 0], [1e-8, 1e-8], [-1.2, 1], [2, 2, 2], [0, 0, 0, 0]])
def test_the_tolerance_allows_for_the_truncation_error_of_a_stiff_function(start):
    result = algencan.minimize(rosen, start)
    assert result.success and np.abs(rosen_der(result.x)).max() < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_leads_on_when_the_objective_shows_no_gain(seed):
    random = np.random.default_rng(seed)
    a = random.normal(size=(350, 350)) * random.uniform(0.1, 3, 350)

    def loss(w):
        return np.logaddexp(0, -a @ w).sum() + w @ w / 2, w - a.T @ np.exp(-np.logaddexp(0, a @ w))

    result = algencan.minimize(loss, np.zeros(350), jac=True)
    assert result.success and np.abs(loss(result.x)[1]).max() * result.objective_scale <= 1e-8


def test_a_variable_that_ends_tiny_beside_a_large_objective():
    result = algencan.minimize(
        lambda x: 400 * (np.log(x[0]) + 1e-6 / x[0]) + (x[1] - 1) ** 2, [0.1, 0], bounds=Bounds(0)
    )
    assert result.success
    assert_allclose(result.x, [1e-6, 1], rtol=1e-4)
