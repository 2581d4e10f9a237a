"""Parameters, traced and with callbacks, against the same model with the numbers written in."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import diags_array

from algencan import Problem, Solver, Status, multistart, solve, solve_many

X0, P0, P1 = np.array([0.3, 0.8, 1.7]), np.array([1.5, -0.5]), np.array([-0.7, 2.0])


def cost(x, p):
    return (x[0] - p[0]) ** 2 + (x[1] - p[1]) ** 2


def gradient(x, p):
    return 2 * (x - p)


def row(x, p):
    return p[0] * x[0] + x[1]


def jacobian(x, p):
    return [[p[0], 1]]


def hessian(x, multipliers, weight, p):
    assert len(p) == 2
    return 2 * weight * np.eye(2)


def product(x, multipliers, weight, vector, p):
    return hessian(x, multipliers, weight, p) @ vector


def cost_and_gradient(x, p):
    return cost(x, p), gradient(x, p)


KINDS = {
    "traced": {"derivatives": "trace"},
    "differences": {},
    "hessian": {"gradient": gradient, "jacobian": jacobian, "hessian": hessian},
    "product": {"gradient": gradient, "jacobian": jacobian, "hessian_product": product},
    "pair": {"objective": cost_and_gradient, "gradient": True},
}


@pytest.fixture(params=KINDS)
def problem(request):
    arguments = {"objective": cost, "constraints": row, "constraint_lower": 0, "constraint_upper": 0}
    return Problem(x0=[0, 0], parameters=P0, **arguments | KINDS[request.param])


def projection(p):
    normal = np.array([p[0], 1])
    return p - normal * (normal @ p) / (normal @ normal)


def everything(model, x):
    slopes, rows = model.derivatives_at(x)
    curvature = model.hessian_at(x, np.arange(1.0, model.m + 1), 0.7).toarray()
    return np.hstack(model.values_at(x)), np.vstack([slopes, rows.toarray()]), curvature


def test_a_solver_takes_new_values_for_one_solve(problem):
    solver, result = Solver(problem), None
    for p in P1, 3 * P0, None:
        result = solver.solve(result, parameters=p)
        assert result.success
        assert_allclose(result.x, projection(P0 if p is None else p), atol=1e-6)


def test_copies_are_independent_in_threads_and_pickle(problem):
    values = np.random.default_rng(0).normal(size=(6, 2))
    problems = [problem.replace(parameters=p) for p in values]
    problems[0] = pickle.loads(pickle.dumps(problems[0]))
    assert_allclose([result.x for result in solve_many(problems)], [projection(p) for p in values], atol=1e-6)
    assert_allclose(multistart(problems[1], 2)[0].x, projection(values[1]), atol=1e-6)
    assert_allclose(problem.parameters, P0)


def test_values_may_be_changed_in_place(problem):
    solver, copy = Solver(problem), problem.replace()
    solver.solve()
    problem.parameters[:] = P1
    assert_allclose(solver.solve().x, projection(P1), atol=1e-6)
    problem.parameters = 2 * P1
    assert_allclose(solver.solve().x, projection(2 * P1), atol=1e-6)
    assert_allclose(solve(copy).x, projection(P0), atol=1e-6)


def test_parameters_as_variables(problem):
    wide = problem.replace(parameters=P1)._with_parameters_as_variables()
    assert wide.parameters is None and wide.lower[2:].tolist() == wide.upper[2:].tolist() == P1.tolist()
    limits = {"constraint_lower": 0, "derivatives": "trace"}
    plain = Problem(lambda z: cost(z[:2], z[2:]), wide.x0, constraints=lambda z: row(z[:2], z[2:]), **limits)
    z = np.append(X0[:2], P1)
    for found, expected in zip(everything(wide._new_model(), z), everything(plain._new_model(), z), strict=True):
        assert_allclose(found, expected, atol=1e-4)


MODELS = {
    "quadratic": (lambda x, p: (p @ x[:2]) ** 2 + p[0] * x[2] ** 2, lambda x, p: p * x[:2] + x[2] / p[0], False, True),
    "linear": (lambda x, p: np.exp(p) @ x[:2], lambda x, p: np.where(p > 0, x[:2], x.sum()) - p, True, True),
    "constant": (lambda x, p: p @ p, lambda x, p: x[:2] ** p + np.sin(x[0] - p) * np.cos(x[0] - p), True, False),
    "kinks": (lambda x, p: np.maximum(x[:2], p) @ x[1:], lambda x, p: np.minimum(p * x[0], x[1]) ** 2, False, False),
    "powers": (lambda x, p: (p[0] - 3 * x[0]) ** (2 + 0 * p[1]), lambda x, p: (-x[:2]) ** np.floor(p), False, False),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("maximize", [False, True])
def test_a_tape_forgets_all_that_it_knew_at_other_values(name, maximize):
    objective, rows, *linear = MODELS[name]

    def build(objective, x0, rows, **more):
        return Problem(
            objective, x0, constraints=rows, constraint_lower=0, derivatives="trace", maximize=maximize, **more
        )

    problem = build(objective, X0, rows, parameters=P0)
    model = problem._new_model()
    assert [model.linear_objective, model.linear_constraints] == linear
    everything(model, X0)
    moved = problem.replace(parameters=P1)
    assert model.restart(moved)
    frozen = build(lambda x: objective(x, P1), X0, lambda x: rows(x, P1))
    wide, z = moved._with_parameters_as_variables(), np.append(X0, P1)
    assert wide._functions is problem._with_parameters_as_variables()._functions
    joined = build(lambda z: objective(z[:3], z[3:]), z, lambda z: rows(z[:3], z[3:]))
    for found, expected, x in (model, frozen, X0), (wide._new_model(), joined, z):
        for ours, theirs in zip(everything(found, x), everything(expected._new_model(), x), strict=True):
            assert_allclose(ours, theirs, rtol=1e-13, atol=1e-14)


@pytest.mark.parametrize("jacobian", [None, lambda x, p: diags_array([np.ones(150), p[0] + 0 * x[1:]], offsets=[0, 1])])
def test_an_entry_that_was_zero_at_the_first_value_is_found(jacobian):
    def rows(x, p):
        return x + p[0] * np.append(x[1:], 0)

    limits = {"constraint_lower": 1, "constraint_upper": 1}
    solver = Solver(Problem(None, np.zeros(150), constraints=rows, jacobian=jacobian, parameters=0, **limits))
    for p in 0, 0.9, -0.5:
        result = solver.solve(parameters=p)
        assert result.success
        assert_allclose(rows(result.x, [p]), 1, atol=1e-7)


def test_a_matrix_of_constraints_takes_no_parameters():
    problem = Problem(cost, [0, 0], constraints=[[1, 1]], constraint_upper=0, parameters=[1, 3])
    assert_allclose(solve(problem).x, [-1, 1], atol=1e-6)
    assert_allclose(problem._with_parameters_as_variables()._new_model().values_at([1, 2, 1, 3])[1], [3])


def test_wrong_parameters_are_named(problem):
    with pytest.raises(ValueError, match="parameters must be 2 numbers"):
        Solver(problem).solve(parameters=[1, 2, 3])
    with pytest.raises(ValueError, match=r"p\[1\] is nan"):
        problem.replace(parameters=[1, np.nan])
    with pytest.raises(ValueError, match=r"p\[0\] is inf"):
        Solver(problem).solve(parameters=[np.inf, 1])
    with pytest.raises(ValueError, match="ravel it"):
        Problem(cost, [0, 0], parameters=np.eye(2))
    with pytest.raises(ValueError, match="has no parameters"):
        Problem(np.sum, [0, 0]).replace(parameters=1)


def test_a_failure_is_located_at_the_solves_own_values():
    problem = Problem(lambda x, p: np.log(x[0] + p[0]), [1], lower=0, upper=2, parameters=1, derivatives="trace")
    assert Solver(problem).solve(parameters=-3).status == Status.EVALUATION_ERROR
    assert problem._functions.locate_failure([1], [-3]) == (None, "log(-2)")
