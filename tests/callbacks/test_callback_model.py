import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from algencan.errors import EvaluationError, SparsityGrew
from algencan.problem import Problem


def objective(x):
    return np.sum(x**4) + x[:-1] @ x[1:]


def gradient(x):
    return 4 * x**3 + np.append(x[1:], 0) + np.append(0, x[:-1])


def constraints(x):
    return x[:-1] ** 2 * x[1:]


def jacobian(x):
    return (np.diag(np.append(2 * x[:-1] * x[1:], 0)) + np.diag(x[:-1] ** 2, 1))[:-1]


def hessian(x, y, weight):
    beside = weight + 2 * y * x[:-1]
    return np.diag(12 * weight * x**2 + np.append(2 * y * x[1:], 0)) + np.diag(beside, 1) + np.diag(beside, -1)


def chain(n, x0=0.0, **arguments):
    arguments = {"gradient": gradient, "jacobian": jacobian} | arguments
    return Problem(objective, np.full(n, x0), constraints=constraints, constraint_upper=np.ones(n - 1), **arguments)


def whole_hessian(model, x, y, weight):
    lower = model.hessian_at(x, y, weight).toarray()
    return lower + np.tril(lower, -1).T + np.array([model.operator_product(unit) for unit in np.eye(len(x))])


def assert_matches(model, first=1e-14, second=1e-13):
    random = np.random.default_rng(0)
    x, y = random.uniform(0.5, 1.5, model.n), random.normal(size=model.m)
    assert_allclose(np.hstack(model.values_at(x)), np.hstack([objective(x), constraints(x)]))
    found_gradient, found_jacobian = model.derivatives_at(x)
    assert_allclose(found_gradient, gradient(x), rtol=first)
    assert_allclose(found_jacobian.toarray(), jacobian(x), rtol=first)
    if second:
        assert_allclose(whole_hessian(model, x, y, 0.7), hessian(x, y, 0.7), atol=second)


@pytest.mark.parametrize("n", [2, 5, 120])
@pytest.mark.parametrize(
    "form", [np.array, np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix, sparse.csc_array, aslinearoperator]
)
def test_matrices_in_every_form(n, form):
    model = chain(n, jacobian=lambda x: form(jacobian(x)), hessian=lambda *a: form(hessian(*a)))._new_model()
    assert_matches(model)
    assert not model.approximate_hessian and model.derivative_error == 0
    if n > 100:
        assert len(model.jacobian_column) == 2 * (n - 1)
        assert len(model.hessian_row) < 2 * n


def test_values_of_listed_entries_add_up_in_either_triangle():
    rows, columns = np.tile(np.nonzero(jacobian(np.ones(6))), 2)[:, ::-1]
    upper = np.nonzero(np.triu(hessian(np.ones(6), np.ones(5), 1)))
    problem = chain(
        6,
        jacobian=lambda x: jacobian(x)[rows, columns] / 2,
        jacobian_sparsity=(rows, columns),
        hessian=lambda *a: hessian(*a)[upper],
        hessian_sparsity=upper,
    )
    assert_matches(problem._new_model())


@pytest.mark.parametrize("n", [4, 60])
def test_hessian_products(n):
    model = chain(n, hessian_product=lambda x, y, weight, vector: hessian(x, y, weight) @ vector)._new_model()
    assert model.has_hessian_operator == (n > 50)
    assert_matches(model)


def test_a_pattern_gives_the_hessian_in_a_few_calls():
    calls = []
    pattern = hessian(np.ones(200), np.ones(199), 1)
    model = chain(200, gradient=lambda x: calls.append(x) or gradient(x), hessian_sparsity=pattern)._new_model()
    assert_matches(model, second=1e-5)
    assert len(calls) == 1 + 3


@pytest.mark.parametrize("n", [3, 120])
def test_no_derivatives(n):
    model = chain(n, 1.0, gradient=None, jacobian=None)._new_model()
    assert model.approximate_hessian
    assert_matches(model, first=1e-5, second=None)
    forward_error = model.derivative_error
    assert model.sharpen() == 1
    assert_matches(model, first=1e-8, second=None)
    assert model.derivative_error < forward_error / 100


def test_values_returned_with_their_derivatives():
    problem = Problem(
        lambda x: (objective(x), gradient(x)),
        np.ones(4),
        gradient=True,
        constraints=lambda x: (constraints(x), jacobian(x)),
        jacobian=True,
        constraint_lower=0,
        hessian=hessian,
    )
    assert_matches(problem._new_model())


def test_a_pattern_that_is_too_small_grows_for_the_next_model():
    problem = chain(5, hessian=hessian, jacobian_sparsity=np.eye(4, 5), hessian_sparsity=np.eye(5))
    for _ in ("jacobian", "hessian"):
        with pytest.raises(SparsityGrew):
            assert_matches(problem._new_model())
    assert_matches(problem._new_model())


def test_evaluation_errors_become_nan():
    def refuse(*_):
        raise EvaluationError

    arguments = dict(gradient=refuse, constraints=refuse, jacobian=refuse, hessian=refuse, constraint_lower=[0])
    model = Problem(refuse, [1, 2], **arguments)._new_model()
    x = np.ones(2)
    assert np.isnan(np.hstack(model.values_at(x))).all()
    assert np.isnan(model.derivatives_at(x)[0]).all() and np.isnan(model.derivatives_at(x)[1].data).all()
    assert np.isnan(model.hessian_at(x, [1.0]).data).all()


def test_maximising_negates_the_objective_alone():
    model, x, y = chain(3, hessian=hessian, maximize=True)._new_model(), np.arange(1.0, 4), np.ones(2)
    assert model.values_at(x)[0] == -objective(x)
    assert_allclose(model.derivatives_at(x)[0], -gradient(x))
    assert_allclose(whole_hessian(model, x, y, 2), hessian(x, y, -2))


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_matrix_is_a_linear_constraint(form):
    matrix = np.array([[1.0, 0, 2], [0, 3, 0]])
    problem = Problem(None, np.zeros(3), constraints=form(matrix), constraint_lower=1)
    model = pickle.loads(pickle.dumps(problem))._new_model()
    assert model.linear_constraints and model.constant_objective and not model.approximate_hessian
    assert_allclose(model.values_at([1, 2, 3])[1], [7, 6])
    assert_allclose(model.derivatives_at([1, 2, 3])[1].toarray(), matrix)


def test_problems_pickle_after_use():
    problem = chain(120, hessian=hessian)
    assert_matches(problem._new_model())
    assert_matches(pickle.loads(pickle.dumps(problem))._new_model())


def test_a_restart_forgets_results_and_takes_new_bounds():
    centre, points = [1.0], []
    problem = Problem(lambda x: points.append(x[0]) or (x[0] - centre[0]) ** 2, 0)
    model = problem._new_model()
    assert_allclose(model.derivatives_at([0])[0], -2)
    centre[0], points[:] = 2.0, []
    assert model.restart(problem.replace(upper=0))
    assert_allclose(model.derivatives_at([0])[0], -4)
    assert max(points) == 0


def test_a_restart_notices_that_another_model_grew_the_pattern():
    problem = chain(5, jacobian_sparsity=np.eye(4, 5))
    model = problem._new_model()
    with pytest.raises(SparsityGrew):
        problem._new_model().derivatives_at(np.ones(5))
    assert not model.restart(problem)
