import copy

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import (
    BFGS,
    SR1,
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.sparse.linalg import LinearOperator

import algencan
from algencan import Status

pytestmark = pytest.mark.filterwarnings("error")


def minimize(*arguments, **keywords):
    return scipy.optimize.minimize(*arguments, method=algencan.minimize, **keywords)


def assert_solved(result, x, tolerance=1e-5):
    assert result.success, result.message
    assert_allclose(result.x, x, atol=tolerance)


def distance(x):
    return (x[0] - 1) ** 2 + (x[1] - 2.5) ** 2


POLYGON = np.array([[1, -2], [-1, -2], [-1, 2]]), np.array([2, 6, 2])


@pytest.mark.parametrize(
    "constraints",
    [
        tuple({"type": "ineq", "fun": lambda x, a=a, b=b: a @ x + b} for a, b in zip(*POLYGON, strict=True)),
        {"type": "INEQ", "fun": lambda x, a, b: a @ x + b, "jac": lambda x, a, b: a, "args": POLYGON},
        LinearConstraint(POLYGON[0], -POLYGON[1]),
        [LinearConstraint(sparse.csr_matrix(POLYGON[0]), -POLYGON[1])],
        NonlinearConstraint(lambda x: list(POLYGON[0] @ x + POLYGON[1]), 0, np.inf, jac="3-point"),
        NonlinearConstraint(lambda x: POLYGON[0] @ x, -POLYGON[1], np.inf, finite_diff_jac_sparsity=np.ones((3, 2))),
    ],
)
@pytest.mark.parametrize("bounds", [((0, None), (0, None)), Bounds(0), [(0, 9)], np.array([[0, 9], [0, np.inf]])])
def test_projection_on_a_polygon(constraints, bounds):
    result = minimize(distance, (2, 0), bounds=bounds, constraints=constraints)
    assert isinstance(result, OptimizeResult)
    assert_solved(result, [1.4, 1.7])
    assert_allclose(np.concatenate(result.v), [-0.8, 0, 0, 0, 0], atol=1e-5)
    assert_allclose(result.jac, [0.8, -1.6], atol=1e-5)


def curved(x):
    return [x[0] ** 2 + x[1], x[0] ** 2 - x[1]]


def curved_jacobian(x):
    return [[2 * x[0], 1], [2 * x[0], -1]]


def curved_hessian(x, v):
    return np.diag([2 * v.sum(), 0])


TUTORIAL_BOUNDS, TUTORIAL_SOLUTION = Bounds([0, -0.5], [1, 2]), [0.41494531, 0.17010937]


@pytest.mark.parametrize(
    "rows",
    [
        dict(jac=curved_jacobian, hess=curved_hessian),
        dict(jac=curved_jacobian, hess=lambda x, v: sparse.csc_matrix(curved_hessian(x, v))),
        dict(jac=curved_jacobian, hess=lambda x, v: LinearOperator((2, 2), matvec=curved_hessian(x, v).dot)),
        dict(jac=curved_jacobian, hess=BFGS()),
        dict(jac=curved_jacobian, hess="2-point"),
        dict(jac="2-point", hess=BFGS()),
    ],
)
@pytest.mark.parametrize(
    "objective",
    [
        dict(jac=rosen_der, hess=rosen_hess),
        dict(jac=rosen_der, hess=lambda x: LinearOperator((2, 2), matvec=lambda p: rosen_hess_prod(x, p))),
        dict(jac=rosen_der, hessp=rosen_hess_prod),
        dict(jac=rosen_der, hess="3-point"),
        dict(jac="2-point", hess=SR1()),
    ],
)
def test_any_subset_of_derivatives(objective, rows):
    constraints = [LinearConstraint([[1, 2], [2, 1]], [-np.inf, 1], 1), NonlinearConstraint(curved, -np.inf, 1, **rows)]
    result = minimize(rosen, [0.5, 0], constraints=constraints, bounds=TUTORIAL_BOUNDS, **objective)
    assert_solved(result, TUTORIAL_SOLUTION)
    assert [len(v) for v in result.v] == [2, 2, 2]
    assert_allclose(result.constr[1], curved(result.x))
    assert_allclose(result.grad + result.v[0] @ constraints[0].A, 0, atol=1e-6)


def test_the_options_of_other_methods(capsys):
    inequalities = {"type": "ineq", "fun": lambda x: 1 - np.array([x[0] + 2 * x[1], *curved(x)])}
    equality = {"type": "eq", "fun": lambda x: np.array([2 * x[0] + x[1] - 1]), "jac": lambda x: np.array([2.0, 1.0])}
    arguments = dict(jac=rosen_der, constraints=[equality, inequalities], bounds=TUTORIAL_BOUNDS)
    for options in ({"ftol": 1e-9, "maxiter": 1e3}, {"xtol": 0, "gtol": 1e-10}, {"xatol": 1e-8, "catol": 1e-10}):
        assert_solved(minimize(rosen, [0.5, 0], options=options, **arguments), TUTORIAL_SOLUTION)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "keywords", [dict(tol=1e-3), dict(options={"gtol": 1e-3}), dict(tol=1, options={"gtol": 1e-3})]
)
def test_tolerances_are_passed_on(keywords):
    assert minimize(rosen, [0, 0], jac=rosen_der, **keywords).tolerance == 1e-3


@pytest.mark.parametrize("solver", [minimize, algencan.minimize])
def test_args_and_a_gradient_returned_with_the_value(solver):
    points = []

    def both(x, centre, weight):
        points.append(tuple(x))
        return weight * rosen(x - centre), weight * rosen_der(x - centre)

    result = solver(both, [0, 0], args=(2.0, 3.0), jac=True, hess=lambda x, c, w: w * rosen_hess(x - c))
    assert_solved(result, [3, 3])
    assert result.nfev == len(points) == len(set(points))
    assert_solved(solver(lambda x, a: (x - a) ** 2, 0, args=4), [4])


def test_counts_are_the_calls_made_and_no_point_is_visited_twice():
    calls = {name: [] for name in ("fun", "rows", "jac", "hess")}

    def counted(name, function):
        return lambda x: calls[name].append(tuple(x)) or function(x)

    rows = NonlinearConstraint(counted("rows", curved), -np.inf, 1)
    result = minimize(
        counted("fun", rosen),
        [0.5, 0],
        jac=counted("jac", rosen_der),
        hess=counted("hess", rosen_hess),
        constraints=rows,
    )
    assert result.success
    assert [result.nfev, *result.constr_nfev, result.njev, result.nhev] == [len(points) for points in calls.values()]
    assert all(len(set(points)) == len(points) for points in calls.values())


def test_each_form_of_callback():
    points, results, states = [], [], []

    def with_result(intermediate_result):
        results.append(intermediate_result)

    for callback in (points.append, with_result, lambda x, state: states.append(state)):
        result = minimize(rosen, [0, 0], jac=rosen_der, callback=callback)
    assert len(points) == len(results) == len(states) == result.inner_iterations
    assert_allclose([each.fun for each in results], [rosen(x) for x in points])


def test_a_callback_stops_the_solve():
    def stop(x):
        raise StopIteration

    for callback in (stop, lambda x, state: True):
        result = minimize(rosen, [0, 0], callback=callback)
        assert result.status == Status.STOPPED and not result.success and result.inner_iterations == 1


def test_limits_on_iterations_and_calls():
    result = minimize(rosen, [-1, 1], options={"maxiter": 3})
    assert result.status == Status.ITERATION_LIMIT and result.inner_iterations == 3
    result = minimize(rosen, [-1, 1], options={"maxfun": 20})
    assert result.status == Status.ITERATION_LIMIT and 20 <= result.nfev < 40


@pytest.mark.parametrize("option", ["eps", "finite_diff_rel_step"])
def test_a_longer_step_rises_above_rounded_values(option):
    points = []
    result = minimize(lambda x: points.append(x) or round(distance(x), 6), [1.0, 1.0], options={option: 1e-3})
    assert np.abs(points[1] - points[0]).max() == pytest.approx(1e-3, rel=0.01)
    assert_solved(result, [1, 2.5], 2e-3)
    assert result.tolerance > 1e-5


@pytest.mark.parametrize("second", [dict(hessp=rosen_hess_prod), dict(hess=lambda x: sparse.csr_array(rosen_hess(x)))])
def test_many_variables(second):
    assert_solved(minimize(rosen, np.full(200, 1.2), jac=rosen_der, bounds=Bounds(0, 2), **second), np.ones(200))


def test_constraints_with_no_rows_and_bounds_as_constraints():
    constraints = [{"type": "eq", "fun": lambda x: np.empty(0)}, Bounds(-np.inf, 2)]
    result = minimize(distance, [0, 0], constraints=constraints)
    assert_solved(result, [1, 2])
    assert [len(v) for v in result.v] == [0, 2]
    assert_solved(minimize(distance, [0, 0], constraints=None, bounds=[]), [1, 2.5])


def test_a_constraint_that_is_undefined_at_the_start_still_shows_its_size():
    def rows(x):
        if x[0] == 0:
            raise algencan.EvaluationError
        return x - 2

    assert_solved(minimize(distance, [0, 0], constraints={"type": "ineq", "fun": rows}), [2, 2.5])


@pytest.mark.parametrize(
    "keywords, words",
    [
        (dict(options={"maxcor": 5}), "Unknown solver options: maxcor"),
        (dict(options={"maxitre": 5}), "did you mean 'maxiter'"),
        (dict(method="SLSQP"), "ignored"),
        (dict(constraints=LinearConstraint([1, 1], 0, keep_feasible=True)), "keep_feasible"),
        (dict(constraints={"type": "ineq", "fun": sum, "jacobian": None}), "unknown keys: jacobian"),
    ],
)
def test_what_is_ignored_gets_a_warning(keywords, words):
    with pytest.warns(OptimizeWarning, match=words) as caught:
        assert_solved(algencan.minimize(distance, [1, 1], **keywords), [1, 2.5])
    assert caught[0].filename == __file__


def test_derivatives_are_checked_on_request():
    assert minimize(rosen, [0, 0], jac=rosen_der, hess=rosen_hess, options={"check_derivatives": True}).success
    rows = [
        LinearConstraint([1, 1], 0),
        NonlinearConstraint(curved, 0, 1, jac=lambda x: [[2 * x[0], 1], [2 * x[0], 1]]),
    ]
    with pytest.raises(ValueError, match=r"jacobian\[constraints\[1\]\[1\], x\[1\]\] is 1, but differences give -1"):
        algencan.minimize(rosen, [0, 0], constraints=rows, check_derivatives=True)


@pytest.mark.parametrize("args", [np.array([3.0]), [3], range(3, 4), 3, np.array(3.0), np.array([[3.0]])])
def test_a_dictionary_takes_any_sequence_of_arguments(args):
    row = {"type": "ineq", "fun": lambda x, least: x[1] - least, "args": args}
    assert_solved(minimize(distance, [0, 0], constraints=row), [1, 3])


@pytest.mark.parametrize(
    "fun, x",
    [(lambda x, a, b=0: x[1] - a - b, [1, 5]), (lambda x, *a: x[1] - sum(a), [1, 5]), (lambda x, a: x - a, [2, 3])],
)
def test_an_array_of_arguments_is_unpacked_if_the_function_has_room(fun, x):
    assert_solved(minimize(distance, [0, 0], constraints={"type": "ineq", "fun": fun, "args": np.array([2, 3])}), x)


@pytest.mark.parametrize("derivatives", ["differences", "trace"])
@pytest.mark.parametrize("fun", [lambda x: x[0] <= 1, lambda x: x <= 1, lambda x: [x[1], float(x[0]) == 1]])
def test_a_constraint_that_returns_booleans_is_refused(fun, derivatives):
    with pytest.raises(TypeError, match=r"constraints\[0\]\['fun'\] returns True or False.*write b - a"):
        algencan.minimize(distance, [0, 0], constraints={"type": "ineq", "fun": fun}, derivatives=derivatives)


def test_callbacks_with_optional_arguments():
    seen = []

    def one(x):
        seen.append(("wrapped",))

    for callback, length in [
        (lambda x, state=None: seen.append((x, state.fun)), 2),
        (lambda *a: seen.append(a), 2),
        (lambda x, kept=seen: kept.append((x,)), 1),
        (lambda *a: one(*a), 1),
    ]:
        seen.clear()
        result = minimize(rosen, [0, 0], jac=rosen_der, callback=callback)
        assert [len(each) for each in seen] == [length] * result.inner_iterations


@pytest.mark.parametrize("derivatives", ["differences", "trace"])
def test_the_state_has_the_fields_of_trust_constr(derivatives):
    theirs, states = [], []
    arguments = dict(bounds=TUTORIAL_BOUNDS, constraints=[NonlinearConstraint(curved, -np.inf, 1)])
    scipy.optimize.minimize(
        distance, [0.5, 0], method="trust-constr", callback=lambda x, s: theirs.append(s) or True, **arguments
    )
    algencan.minimize(distance, [0.5, 0], callback=lambda x, s: states.append(s), derivatives=derivatives, **arguments)
    state = states[-1]
    assert [name for name in theirs[0] if name not in state and name not in ("message", "success")] == []
    assert [each.nit for each in states] == list(range(1, len(states) + 1))
    assert_allclose(state.grad, 2 * (state.x - [1, 2.5]), atol=1e-6)
    assert_allclose(state.constr[0], curved(state.x))
    assert_allclose(state.jac[0].toarray(), curved_jacobian(state.x), atol=1e-6)
    assert_allclose(state.grad + state.jac[0].T @ state.v[0] + state.v[1], state.lagrangian_grad, atol=1e-12)
    assert_allclose(copy.deepcopy(states[0]).grad, 2 * (states[0].x - [1, 2.5]), atol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        dict(maxfun=np.inf, maxiter=np.inf),
        dict(maxfev=None, maxiter=None, verbose=None),
        dict(ftol=-1, xtol=-1, gtol=-1, scale=None, offset=None),
        dict(scale=[10, 0.1]),
    ],
)
def test_values_that_scipy_accepts(options):
    assert_solved(minimize(distance, [0, 0], options=options), [1, 2.5])


def test_a_data_frame_of_bounds():
    pandas = pytest.importorskip("pandas")
    bounds = pandas.DataFrame({"lo": [0, 0], "hi": [0.5, 2]}, index=["a", "b"])
    assert_solved(algencan.minimize(distance, bounds.lo, bounds=bounds), [0.5, 2])
