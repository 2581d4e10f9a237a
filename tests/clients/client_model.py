"""One model for every client, with its answer from the KKT equations of the known active set.

It has an equality, a one-sided row, a range that is active and one that is not, and both kinds of active bound.
"""

import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import fsolve

X0 = np.array([1.0, 5.0, 5.0, 1.0, 0.0, 0.0])
LOWER = np.array([1.0, 1.0, 1.0, 1.0, -np.inf, -np.inf])
UPPER = np.array([5.0, 5.0, 5.0, 5.0, 1.5, np.inf])
ROW_LOWER = np.array([25.0, 40.0, -1.0, -10.0])
ROW_UPPER = np.array([np.inf, 40.0, 0.5, 10.0])
#: The bounds allow a product of at most 625.
IMPOSSIBLE_ROW_LOWER = np.array([1000.0, 40.0, -1.0, -10.0])


def objective(x):
    return x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2] + (x[4] - 2) ** 2 + (x[5] - 0.1 * x[3]) ** 2


def constraints(x):
    return [x[0] * x[1] * x[2] * x[3], x[0] ** 2 + x[1] ** 2 + x[2] ** 2 + x[3] ** 2, x[1] - x[2] + x[5], x[0] + x[4]]


def gradient(x):
    total, gap = x[0] + x[1] + x[2], x[5] - 0.1 * x[3]
    corner = x[0] * x[3]
    return np.array([x[3] * (total + x[0]), corner, corner + 1, x[0] * total - 0.2 * gap, 2 * (x[4] - 2), 2 * gap])


def jacobian(x):
    products = [np.prod(np.delete(x[:4], j)) for j in range(4)]
    return np.array([[*products, 0, 0], [*(2 * x[:4]), 0, 0], [0, 1, -1, 0, 0, 1], [1, 0, 0, 0, 1, 0]])


def hessian(x, multipliers, weight):
    """By complex steps, which are exact for polynomials to rounding."""
    points = x + 1e-30j * np.eye(6)
    return np.array([(weight * gradient(point) + multipliers @ jacobian(point)).imag / 1e-30 for point in points])


def _answer():
    def unpacked(unknowns):
        return np.array([1.0, *unknowns[:3], 1.5, unknowns[3]]), np.append(unknowns[4:], 0.0)

    def residual(unknowns):
        x, y = unpacked(unknowns)
        return [*(gradient(x) + y @ jacobian(x))[[1, 2, 3, 5]], *(np.array(constraints(x))[:3] - [25, 40, 0.5])]

    x, y = unpacked(fsolve(residual, [4.6, 4, 1.4, 0, -0.5, 0.2, 0.1], xtol=1e-12))
    z = -(gradient(x) + y @ jacobian(x))
    assert y[0] < 0 < y[2] and z[0] < 0 < z[4]
    return x, objective(x), y, z


#: The solution, with grad f + J^T Y + Z = 0.
X, F, Y, Z = _answer()


def assert_near(actual, expected, tolerance=1e-6):
    assert_allclose(np.ravel(np.array(actual, float)), np.ravel(np.array(expected, float)), rtol=0, atol=tolerance)


def pyomo_model(sign=1, row_lower=ROW_LOWER):
    """With sign = -1 it maximises -f."""
    import pyomo.environ as pyo

    def finite(number):
        return float(number) if np.isfinite(number) else None

    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(6), bounds=lambda _, j: (finite(LOWER[j]), finite(UPPER[j])), initialize=dict(enumerate(X0))
    )
    model.f = pyo.Objective(expr=sign * objective(model.x), sense=pyo.minimize if sign > 0 else pyo.maximize)
    rows = constraints(model.x)
    model.c = pyo.Constraint(range(4), rule=lambda _, i: (finite(row_lower[i]), rows[i], finite(ROW_UPPER[i])))
    for name in "dual", "ipopt_zL_out", "ipopt_zU_out":
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return model
