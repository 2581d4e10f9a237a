"""Problems whose answers are known, and a stopping test that shares no code with the solver's."""

import numpy as np
from scipy import sparse

import algencan

STRATEGIES = ["auto", "interior", "active-set", "paper"]
HS71_X, HS71_F = [1.0, 4.7429996, 3.8211500, 1.3794083], 17.0140173


def hs71(**changes):
    def hessian(x, y, weight):
        a, b, c, d = x
        objective = np.array([[2 * d, d, d, 2 * a + b + c], [d, 0, 0, a], [d, 0, 0, a], [2 * a + b + c, a, a, 0]])
        product = x.prod() / np.outer(x, x) * (1 - np.eye(4))
        return weight * objective + y[0] * product + 2 * y[1] * np.eye(4)

    arguments = {
        "gradient": lambda x: np.array([x[3] * (x[0] + x[:3].sum()), x[0] * x[3], x[0] * x[3] + 1, x[0] * x[:3].sum()]),
        "hessian": hessian,
        "constraints": lambda x: np.array([x.prod(), x @ x]),
        "jacobian": lambda x: np.array([x.prod() / x, 2 * x]),
        "lower": 1,
        "upper": 5,
        "constraint_lower": [25, 40],
        "constraint_upper": [np.inf, 40],
    }
    return algencan.Problem(lambda x: x[0] * x[3] * x[:3].sum() + x[2], [1, 5, 5, 1], **arguments | changes)


def quadratic(matrix, linear, x0, rows=None, **limits):
    """½ xᵀ matrix x + linear·x, with linear constraints."""
    matrix = matrix if sparse.issparse(matrix) else np.array(matrix, float)
    linear = np.array(linear, float)
    return algencan.Problem(
        lambda x: 0.5 * x @ (matrix @ x) + linear @ x,
        x0,
        gradient=lambda x: matrix @ x + linear,
        hessian=lambda x, y, weight: weight * matrix,
        constraints=rows,
        **limits,
    )


def on_sphere(objective, gradient, hessian, x0, low, high, **bounds):
    """With the one constraint low <= ‖x‖² <= high."""
    return algencan.Problem(
        objective,
        x0,
        gradient=gradient,
        hessian=lambda x, y, weight: weight * np.asarray(hessian(x)) + 2 * y[0] * np.eye(len(x)),
        constraints=lambda x: np.array([x @ x]),
        jacobian=lambda x: 2 * x[None],
        constraint_lower=[low],
        constraint_upper=[high],
        **bounds,
    )


def planted(seed, degenerate=False):
    """A strictly convex problem built around its solution. Returns the problem and that point.

    A degenerate one has active limits with multiplier 0, and a repeated constraint.
    """
    generator = np.random.default_rng(seed)
    n = int(generator.integers(3, 14))
    m = int(generator.integers(1, max(2, n // 2)))
    solution, rows = generator.normal(size=n), generator.normal(size=(m, n))
    kinds = generator.choice(["equal", "active", "slack"], m)
    bends = np.where(kinds == "equal", 0.0, generator.uniform(0, 0.5, m))
    y = np.where(kinds == "slack", 0.0, generator.uniform(0.5, 2, m))
    sides = generator.choice([-1, 0, 0, 0, 1], n)
    z = sides * generator.uniform(0.5, 2, n)
    if degenerate:
        z[::2], y[::2] = 0, 0
        rows, kinds, bends = np.vstack([rows, rows[-1]]), np.r_[kinds, kinds[-1:]], np.r_[bends, bends[-1]]
        y = np.r_[y, 0]
    root = generator.normal(size=(n, n))
    matrix, slope = root @ root.T + np.eye(n), -rows.T @ y - z

    def hessian(x, multipliers, weight):
        return weight * (matrix + np.diag(3 * (x - solution) ** 2)) + 2 * (multipliers @ bends) * np.eye(n)

    problem = algencan.Problem(
        lambda x: 3 + (d := x - solution) @ (slope + 0.5 * matrix @ d) + 0.25 * (d**4).sum(),
        solution + 3 * generator.normal(size=n),
        gradient=lambda x: slope + matrix @ (x - solution) + (x - solution) ** 3,
        hessian=hessian,
        constraints=lambda x: rows @ (x - solution) + bends * ((x - solution) ** 2).sum(),
        jacobian=lambda x: rows + 2 * np.outer(bends, x - solution),
        lower=np.where(sides < 0, solution, solution - 5),
        upper=np.where(sides > 0, solution, np.inf),
        constraint_lower=np.where(kinds == "equal", 0, -np.inf),
        constraint_upper=np.where(kinds == "slack", 1, 0),
    )
    return problem, solution


def obstacle(size):
    """A string under load over a floor: many bounds, found one neighbour at a time by active-set steps."""
    second = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size)).tocsr() * (size + 1) ** 2
    return quadratic(second, np.full(size, 8.0), np.zeros(size), lower=-0.25)


def kkt_errors(problem, result):
    """The violation, optimality and complementarity of docs/results.md, from the functions themselves."""
    model, x, y = problem._new_model(), result.x, result.multipliers
    gradient, jacobian = model.derivatives_at(np.clip(problem.x0, problem.lower, problem.upper))
    scale = min(1, 100 / max(np.abs(gradient).max(), 1))
    row_scales = np.minimum(1, 100 / np.abs(jacobian.toarray()).max(axis=1, initial=1))
    (_, c), (gradient, jacobian) = model.values_at(x), model.derivatives_at(x)
    step = np.clip(x - scale * (gradient + jacobian.T @ y), problem.lower, problem.upper) - x
    slack = np.where(y > 0, problem.constraint_upper - c, c - problem.constraint_lower)
    violation = np.r_[problem.constraint_lower - c, c - problem.constraint_upper, problem.lower - x, x - problem.upper]
    complementarity = np.minimum(row_scales * slack, scale * np.abs(y) / row_scales)
    return violation.max(initial=0), np.abs(step).max(), complementarity.max(initial=0)
