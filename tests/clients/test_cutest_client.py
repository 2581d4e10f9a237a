import pickle
import sys
from importlib.util import find_spec

import client_model as model
import numpy as np
import pytest
from client_model import assert_near
from scipy.sparse import coo_matrix

import algencan
from algencan import Status
from algencan.interfaces import cutest

needs_s2mpj = pytest.mark.skipif(find_spec("optiprofiler") is None, reason="needs optiprofiler")


# Optimal values from Hock and Schittkowski. HS83 has ranges, HS35 a quadratic term, BOOTH no objective.
@needs_s2mpj
@pytest.mark.parametrize(
    ("name", "value"),
    [("HS71", 17.0140173), ("HS83", -30665.53867), ("HS35", 1 / 9), ("HS4", 8 / 3), ("ROSENBR", 0), ("BOOTH", 0)],
)
def test_published_optima(name, value):
    result = algencan.solve(pickle.loads(pickle.dumps(cutest.load(name))), check_derivatives=True)
    assert result.success and result.fun == pytest.approx(value, rel=1e-8, abs=1e-8)


@needs_s2mpj
def test_sizes_names_and_endings():
    path = list(sys.path)
    assert cutest.load("ARWHEAD", 25).n == 25
    problem = cutest.load("HS71")
    assert (problem.name, problem.variable_names[0], sorted(problem.constraint_names)) == ("HS71", "X1", ["C1", "C2"])
    assert algencan.solve(problem, max_iterations=1).status == Status.ITERATION_LIMIT
    assert algencan.solve(cutest.load("BURKEHAN").replace(constraint_upper=-1)).status == Status.INFEASIBLE
    assert len(cutest.names()) > 1000 and sys.path == path
    with pytest.raises(ValueError, match="did you mean 'ROSENBR'"):
        cutest.load("rosenbrock")


class DocumentedPyCutest:
    """PyCUTEst needs a CUTEst installation, which no package has. This follows its manual."""

    name, n, m, x0 = "COMMON", 6, 4, model.X0
    bl, bu, cl, cu = (np.clip(x, -1e20, 1e20) for x in (model.LOWER, model.UPPER, model.ROW_LOWER, model.ROW_UPPER))
    obj, grad, cons = map(staticmethod, (model.objective, model.gradient, model.constraints))

    def scons(self, x, index=None, gradient=False):
        assert gradient
        return self.cons(x), coo_matrix(model.jacobian(x))

    def sphess(self, x, v=None):
        assert (v is None) == (self.m == 0)
        return coo_matrix(model.hessian(x, np.zeros(4) if v is None else v, 1.0))

    def isphess(self, x, cons_index=None):
        return coo_matrix(model.hessian(x, np.zeros(4), 1.0))


def test_a_pycutest_object():
    source = DocumentedPyCutest()
    problem = cutest.from_pycutest(source)
    result = algencan.solve(problem)
    assert_near([*result.x, *result.multipliers, *result.bound_multipliers], [*model.X, *model.Y, *model.Z])
    for weight in 0.0, 0.3:
        lower = np.tril(problem._new_model().hessian_at(model.X, model.Y, weight).toarray())
        assert_near(lower, np.tril(model.hessian(model.X, model.Y, weight)), 1e-12)
    source.m, source.cl, source.cu = 0, None, None
    assert_near(algencan.solve(cutest.from_pycutest(source)).x, [1, 1, 1, 1, 1.5, 0.1])
