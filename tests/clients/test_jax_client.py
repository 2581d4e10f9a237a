import pickle

import client_model as model
import numpy as np
import pytest
from client_model import assert_near

import algencan
from algencan import Status

jax = pytest.importorskip("jax")
jnp = jax.numpy
from algencan.interfaces.jax import make_problem  # noqa: E402

LIMITS = {"lower": model.LOWER, "upper": model.UPPER, "constraint_lower": model.ROW_LOWER}
LIMITS |= {"constraint_upper": model.ROW_UPPER, "constraints": model.constraints}


def negated(x):
    return -model.objective(x)


@pytest.mark.parametrize(("sign", "hessian"), [(1, "sparse"), (-1, "matrix-free")])
def test_the_common_model_in_float64(sign, hessian):
    problem = make_problem(
        model.objective if sign > 0 else negated, model.X0, hessian=hessian, maximize=sign < 0, **LIMITS
    )
    problem = pickle.loads(pickle.dumps(problem))
    result = algencan.solve(problem, check_derivatives=True)
    assert result.success
    assert_near([result.fun, *result.x], [sign * model.F, *model.X], 1e-7)
    assert_near([*result.multipliers, *result.bound_multipliers], [*model.Y, *model.Z])
    assert algencan.solve(problem.replace(constraint_lower=model.IMPOSSIBLE_ROW_LOWER)).status == Status.INFEASIBLE
    assert algencan.solve(problem, max_iterations=1).status == Status.ITERATION_LIMIT
    assert jnp.zeros(1).dtype == np.float32


def test_a_large_model_gets_sparse_derivatives():
    n = 3000

    def objective(x):
        return jnp.sum((x[1:] - x[:-1]) ** 2) + jnp.sum(jnp.cosh(x - 1))

    def constraints(x):
        return jnp.append(x[:-1:2] * x[1::2], x.sum())

    limits = np.append(np.full(n // 2, 0.25), n)
    problem = make_problem(objective, np.ones(n), constraints=constraints, constraint_upper=limits)
    assert len(problem._new_model().hessian_row) == 2 * n - 1
    assert len(problem._new_model().jacobian_column) == 2 * n
    result = algencan.solve(problem)
    assert result.success
    assert_near(result.x, np.full(n, 0.5))


def test_entries_that_a_branch_wakes_up_are_not_missed():
    """The coupling is off near the start and on at the answer, which is that of a linear system."""
    n = 120
    target = np.linspace(5, 6, n)

    def constraints(x):
        return x + jnp.where(x > 2, 0.1 * (x - 2) * (jnp.roll(x, 7) - 2), 0.0)

    problem = make_problem(None, np.zeros(n), constraints=constraints, constraint_lower=target, constraint_upper=target)
    result = algencan.solve(problem)
    assert result.success
    with jax.enable_x64(True):
        assert_near(constraints(result.x), target)
        assert_near(problem._new_model().derivatives_at(result.x)[1].toarray(), jax.jacfwd(constraints)(result.x))


def test_bad_functions_are_refused():
    with pytest.raises(TypeError, match="float32"):
        make_problem(lambda x: x.astype(np.float32).sum(), [1.0])
    with pytest.raises(ValueError, match="one number"):
        make_problem(lambda x: x, [1.0, 2.0])
    with pytest.raises(ValueError, match="matrix-free"):
        make_problem(jnp.sum, [1.0], hessian="dense")
