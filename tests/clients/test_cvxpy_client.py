import client_model as model
import numpy as np
import pytest
from client_model import assert_near

cp = pytest.importorskip("cvxpy")
from algencan.interfaces.cvxpy import ALGENCAN  # noqa: E402


def program(sign=1, row_lower=model.ROW_LOWER):
    x = cp.Variable(6, bounds=[model.LOWER, model.UPPER])
    x.value = model.X0
    product, squares, active, idle = model.constraints(x)
    rows = [product >= row_lower[0], squares == 40, active <= 0.5, idle <= 10, active >= -1, idle >= -10]
    return x, cp.Problem(cp.Minimize(model.objective(x)) if sign > 0 else cp.Maximize(-model.objective(x)), rows)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("options", [{"check_derivatives": True}, {"hessian_approximation": "limited-memory"}])
def test_point_and_duals(sign, options):
    x, problem = program(sign)
    assert_near(problem.solve(nlp=True, solver=ALGENCAN, **options), sign * model.F)
    assert problem.status == cp.OPTIMAL and problem.solver_stats.num_iters > 0
    assert_near(x.value, model.X)
    assert_near([row.dual_value for row in problem.constraints], [-model.Y[0], *model.Y[1:], 0, 0])


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    ("row_lower", "options", "status"),
    [
        (model.ROW_LOWER, {}, cp.OPTIMAL),
        (model.IMPOSSIBLE_ROW_LOWER, {}, cp.INFEASIBLE),
        (model.ROW_LOWER, {"max_iter": 1}, cp.USER_LIMIT),
    ],
)
@pytest.mark.parametrize("solver", [ALGENCAN, "IPOPT"])
def test_statuses_equal_ipopts(solver, row_lower, options, status):
    if solver == "IPOPT":
        pytest.importorskip("cyipopt")
    x, problem = program(-1, row_lower)
    problem.solve(nlp=True, solver=solver, print_level=0, **options)
    assert problem.status == status
    if status == cp.OPTIMAL:
        assert_near(x.value, model.X, 1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_matrices_parameters_and_duals_agree_with_a_conic_solver(sign):
    generator = np.random.default_rng(0)
    x, target = cp.Variable((2, 3)), cp.Parameter((2, 3))
    cost = cp.sum_squares(x - target) + cp.sum(cp.exp(x)) + cp.norm1(x[0])
    rows = [x >= generator.normal(size=(2, 3)) - 1, cp.sum(x, axis=1) == [1, 2]]
    problem = cp.Problem(cp.Minimize(cost) if sign > 0 else cp.Maximize(-cost), rows)
    for _ in range(2):
        target.value = 3 * generator.normal(size=(2, 3))
        answers = []
        for options in {"nlp": True, "solver": ALGENCAN}, {"solver": cp.CLARABEL}:
            answers.append([problem.solve(**options), x.value, *(row.dual_value for row in rows)])
        for ours, theirs in zip(*answers, strict=True):
            assert np.shape(ours) == np.shape(theirs)
            assert_near(ours, theirs, 2e-3)


def test_no_constraints_best_of_and_unbounded():
    x = cp.Variable(bounds=[-2, 2])
    problem = cp.Problem(cp.Minimize(x**4 - 2 * x**2 + 0.5 * x))
    np.random.seed(0)
    problem.solve(nlp=True, solver=ALGENCAN, best_of=6)
    assert_near(x.value, np.roots([4, 0, -4, 0.5]).min())
    assert len(problem.solver_stats.extra_stats["all_objs_from_best_of"]) == 6
    assert cp.Problem(cp.Minimize(cp.Variable())).solve(nlp=True, solver=ALGENCAN) == -np.inf
