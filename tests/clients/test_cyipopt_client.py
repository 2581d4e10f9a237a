import time

import client_model as model
import numpy as np
import pytest
from client_model import assert_near
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der
from scipy.sparse import coo_array

import algencan.interfaces.cyipopt as ours

INFO = "x", "g", "obj_val", "mult_g", "mult_x_L", "mult_x_U", "status"


@pytest.fixture(params=["ours", "real"])
def cyipopt(request):
    """Each test that takes this is one program, run on both packages."""
    return ours if request.param == "ours" else pytest.importorskip("cyipopt")


class FirstOrder:
    sign = 1

    def objective(self, x):
        return self.sign * model.objective(x)

    def gradient(self, x):
        return self.sign * model.gradient(x)

    def constraints(self, x):
        return model.constraints(x)

    def jacobian(self, x):
        return model.jacobian(x)


class Dense(FirstOrder):
    def hessian(self, x, lagrange, obj_factor):
        return model.hessian(x, lagrange, self.sign * obj_factor)[np.tril_indices(6)]


class Sparse(FirstOrder):
    """Every entry is given as two halves."""

    rows, columns = np.tile(np.nonzero(model.jacobian(model.X)), 2)
    lower = tuple(np.tile(np.nonzero(np.tril(model.hessian(model.X, model.Y, 1.0))), 2))

    def jacobianstructure(self):
        return self.rows, self.columns

    def jacobian(self, x):
        return model.jacobian(x)[self.rows, self.columns] / 2

    def hessianstructure(self):
        return self.lower

    def hessian(self, x, lagrange, obj_factor):
        return model.hessian(x, lagrange, obj_factor)[self.lower] / 2


def build(cyipopt, callbacks, row_lower=model.ROW_LOWER, **options):
    limits = (np.clip(side, -2e19, 2e19) for side in (model.LOWER, model.UPPER, row_lower, model.ROW_UPPER))
    problem = cyipopt.Problem(6, 4, callbacks, *limits)
    for name, value in ({"print_level": 0, "sb": "yes", "tol": 1e-9} | options).items():
        problem.add_option(name, value)
    return problem


def assert_solution(info, sign=1):
    z = sign * np.array([np.maximum(-model.Z, 0), np.maximum(model.Z, 0)])
    expected = model.X, model.constraints(model.X), sign * model.F, sign * model.Y, *z, 0
    for name, value in zip(INFO, expected, strict=True):
        assert_near(info[name], value, 1e-5)
    assert isinstance(info["status_msg"], bytes)


@pytest.mark.parametrize("callbacks", [FirstOrder, Dense, Sparse])
def test_point_and_multipliers(cyipopt, callbacks):
    x, info = build(cyipopt, callbacks()).solve(model.X0)
    assert_near(x, model.X)
    assert_solution(info)


@pytest.mark.parametrize("callbacks", [Dense, Sparse])
def test_derivatives_arrive_whole(callbacks):
    assert_solution(build(ours, callbacks(), check_derivatives=True).solve(model.X0)[1])


@pytest.mark.parametrize("by_option", [True, False])
def test_a_negative_scale_maximises(cyipopt, by_option):
    callbacks = Dense()
    callbacks.sign = -1
    options = {"obj_scaling_factor": -1.0} if by_option else {"nlp_scaling_method": "user-scaling"}
    problem = build(cyipopt, callbacks, **options)
    problem.set_problem_scaling(-2.0, None, np.array([0.1, 1, 2, 1]))
    assert_solution(problem.solve(model.X0)[1], sign=-1)


def test_infeasible_model_and_iteration_limit(cyipopt):
    assert build(cyipopt, Dense(), model.IMPOSSIBLE_ROW_LOWER).solve(model.X0)[1]["status"] == 2
    assert build(cyipopt, Dense(), max_iter=1).solve(model.X0)[1]["status"] == -1


@pytest.mark.parametrize(("option", "status"), [("max_cpu_time", -4), (b"max_wall_time", -5)])
def test_time_limits(option, status):
    callbacks = Dense()
    callbacks.intermediate = lambda *_: time.sleep(0.02)
    problem = build(ours, callbacks)
    problem.add_option(option, 0.01)
    assert problem.solve(model.X0)[1]["status"] == status


def test_a_subclass_with_intermediate_can_stop(cyipopt):
    class Program(Dense, cyipopt.Problem):
        def intermediate(self, alg_mod, count, value, inf_pr, inf_du, mu, d_norm, shift, alpha_du, alpha_pr, trials):
            self.last = count, value
            return count < 3

    problem = Program(6, 4, None, model.LOWER, model.UPPER, model.ROW_LOWER, model.ROW_UPPER)
    problem.add_option("print_level", 0)
    assert problem.solve(model.X0)[1]["status"] == 5
    assert problem.last[0] == 3
    problem.close()


def test_the_current_iterate_ends_at_the_solution():
    callbacks, seen = Dense(), []
    problem = build(ours, callbacks)
    callbacks.intermediate = lambda *_: seen.append((problem.get_current_iterate(), problem.get_current_violations()))
    problem.solve(model.X0)
    iterate, violations = seen[-1]
    assert_solution(iterate | {"obj_val": model.F, "status": 0, "status_msg": b""})
    assert max(np.abs(values).max() for values in violations.values()) < 1e-6
    iterate, violations = seen[0]
    assert_near(violations["g_violation"][1], abs(model.constraints(iterate["x"])[1] - 40))
    with pytest.raises(RuntimeError, match="inside intermediate"):
        problem.get_current_iterate()


def test_an_evaluation_error_shortens_the_step(cyipopt):
    class Logarithm:
        def objective(self, x):
            if x[0] <= 0:
                raise cyipopt.CyIpoptEvaluationError
            return x[0] - np.log(x[0])

        def gradient(self, x):
            return 1 - 1 / x

    problem = cyipopt.Problem(1, 0, Logarithm())
    problem.add_option("print_level", 0)
    assert_near(problem.solve(np.array([30.0]))[0], 1.0)


def test_starting_multipliers_save_iterations():
    problem = build(ours, Dense(), warm_start_init_point="yes")
    x, cold = problem.solve(model.X0)
    warm = problem.solve(x, lagrange=cold["mult_g"], zl=cold["mult_x_L"], zu=cold["mult_x_U"])[1]
    assert warm["status"] == 0 and warm["result"].inner_iterations <= 1 < cold["result"].inner_iterations


def test_options_of_ipopt_alone_get_one_warning_in_all():
    problem = build(ours, Dense(), mu_strategy="adaptive", linear_solver="ma57", hessian_approximation="limited-memory")
    with pytest.warns(UserWarning) as caught:
        assert problem.solve(model.X0)[1]["status"] == 0
    assert [str(each.message) for each in caught] == ["algencan: ignoring Ipopt's mu_strategy, linear_solver=ma57"]
    assert {each.filename for each in caught} == {__file__}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0, 0, Dense()), "n must"),
        ((6, 4, Dense()), "cl or cu"),
        ((6, 0, object()), "objective"),
        ((6, 0, Dense(), [1, 2]), "lb"),
    ],
)
def test_bad_problems_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ours.Problem(*arguments)


def dictionary(kind, row, side, limit, sparse):
    matrix = (lambda dense: coo_array((dense.ravel(), np.divmod(np.arange(dense.size), 6)))) if sparse else np.array
    return {
        "type": kind,
        "fun": lambda x, limit, side: side * (model.constraints(x)[row] - limit),
        "jac": lambda x, limit, side: matrix(side * model.jacobian(x)[row : row + 1]),
        "hess": lambda x, v, limit, side: matrix(model.hessian(x, side * v[0] * np.eye(4)[row], 0.0)),
        "args": (limit,),
        "kwargs": {"side": side},
    }


@pytest.mark.parametrize("sparse", [False, True])
def test_minimize_ipopt_with_dictionaries(cyipopt, sparse):
    def hessian(x, factor):
        dense = model.hessian(x, np.zeros(4), factor)
        return coo_array((dense.ravel(), np.divmod(np.arange(36), 6))) if sparse else dense

    rows = [("ineq", 0, 1, 25.0), ("eq", 1, 1, 40.0), ("ineq", 2, -1, 0.5)]
    result = cyipopt.minimize_ipopt(
        lambda x, factor: factor * model.objective(x),
        model.X0,
        kwargs={"factor": 1.0},
        jac=lambda x, factor: factor * model.gradient(x),
        hess=hessian,
        bounds=[(1, 5)] * 4 + [(None, 1.5), (None, None)],
        constraints=[dictionary(*row, sparse) for row in rows],
        tol=1e-9,
        options={"disp": 0, "maxiter": 100},
    )
    assert result.success and result.status == 0 and result.nit > 0 and result.nfev > 0
    assert_near([*result.x, result.fun], [*model.X, model.F], 1e-5)
    assert_near(result.info["mult_g"], model.Y[:3] * [1, 1, -1], 1e-5)


@pytest.mark.filterwarnings("ignore:Equality and inequality")
def test_minimize_ipopt_orders_the_rows_of_constraint_objects_as_cyipopt_does(cyipopt):
    nonlinear = NonlinearConstraint(
        lambda x: model.constraints(x)[:2], [25, 40], [np.inf, 40], lambda x: model.jacobian(x)[:2]
    )
    linear = LinearConstraint(model.jacobian(model.X0)[2:], model.ROW_LOWER[2:], model.ROW_UPPER[2:])
    bounds = Bounds(model.LOWER, model.UPPER)
    result = cyipopt.minimize_ipopt(
        model.objective, model.X0, jac=model.gradient, bounds=bounds, constraints=[nonlinear, linear], tol=1e-9
    )
    assert_near(result.info["g"], [0, 1.5, 12.5, 0, 7.5, 0], 1e-5)
    assert_near(result.info["mult_g"], [model.Y[1], 0, 0, -model.Y[2], 0, model.Y[0]], 1e-5)


def test_minimize_ipopt_limit_and_other_methods(cyipopt):
    assert cyipopt.minimize_ipopt(rosen, [-1.2, 1], jac=rosen_der, options={"maxiter": 2}).status == -1
    assert_near(cyipopt.minimize_ipopt(rosen, [-1.2, 1], method="SLSQP", jac=rosen_der, tol=1e-14).x, [1, 1])


def test_minimize_ipopt_refuses_a_negative_tolerance(cyipopt):
    with pytest.raises(ValueError, match="`tol` must be a positive scalar"):
        cyipopt.minimize_ipopt(rosen, [-1.2, 1], tol=-1)


def test_minimize_ipopt_takes_a_tolerance_of_zero_for_the_default():
    result = ours.minimize_ipopt(rosen, [-1.2, 1], jac=rosen_der, tol=0)
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-6)


@pytest.mark.parametrize("options", [{"max_iter": 2, "maxiter": 500}, {"maxiter": 500, "max_iter": 2}])
def test_minimize_ipopt_prefers_ipopts_name_for_an_option(options):
    assert ours.minimize_ipopt(rosen, [-1.2, 1], jac=rosen_der, options=options).nit == 2


@pytest.mark.parametrize(("bounds", "expected"), [(None, [2]), ([(0, 1)], [1]), ([(0, 1), (0, 5), (3, 4)], [1, 2, 3])])
def test_minimize_ipopt_starts_every_variable_from_one_number(cyipopt, bounds, expected):
    result = cyipopt.minimize_ipopt(lambda x: np.sum((x - 2) ** 2), 0.5, jac=lambda x: 2 * (x - 2), bounds=bounds)
    assert result.x.shape == np.shape(expected)
    assert_near(result.x, expected, 1e-5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"bounds": [(0, 1, 2)]}, "pairs"),
        ({"constraints": {"type": "less", "fun": sum}}, "'eq' or 'ineq'"),
        ({"options": {"obj_scaling_factor": -1}}, "negate"),
        ({"tol": -1.0}, "tol=-1"),
    ],
)
def test_minimize_ipopt_refuses(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ours.minimize_ipopt(rosen, [0.0, 0.0], **arguments)
