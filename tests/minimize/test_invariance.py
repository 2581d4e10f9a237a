"""The answer must not depend on units, on order, or on saying a thing twice."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, NonlinearConstraint

import algencan

MODES = ["values", "gradients", "trace"]
SEEDS = range(12)


class Planted:
    """A strictly convex problem built around a known KKT point, with active and inactive rows and bounds."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.n, self.m = n, m = 5, 3
        self.solution, self.normals = random.uniform(0.5, 2, n), random.normal(size=(m, n))
        self.start = self.solution + random.uniform(0.2, 1, n)
        self.bends = np.array([0, 0.5, 0.3])
        self.row_lower, self.row_upper = np.array([0, -np.inf, -np.inf]), np.array([0, 0, 2.0])
        self.lower, self.upper = np.append(self.solution[0], [0, -np.inf, -np.inf, -5]), np.full(n, np.inf)
        self.slope = np.eye(n)[0] - np.array([random.normal(), 1, 0]) @ self.normals

    def objective(self, x):
        d = x - self.solution
        return self.slope @ d + np.sum(np.cosh(d)) + d.sum() ** 2

    def gradient(self, x):
        d = x - self.solution
        return self.slope + np.sinh(d) + 2 * d.sum()

    def rows(self, x):
        d = x - self.solution
        return self.normals @ d + self.bends * (d @ d)

    def jacobian(self, x):
        return self.normals + np.outer(2 * self.bends, x - self.solution)

    def solve(self, mode, weight=1.0, row_factors=1.0, units=1.0, rows=slice(None), order=None):
        """Solve for u, where x[order] = units * u, and return the result and x."""
        order = np.arange(self.n) if order is None else order
        back, factors = np.argsort(order), row_factors * np.ones(self.m)
        derivatives = {"jac": None}, {}
        if mode == "gradients":
            derivatives = (
                {"jac": lambda u: weight * self.gradient((units * u)[back])[order] * units},
                {"jac": lambda u: (factors[:, None] * self.jacobian((units * u)[back]))[rows][:, order] * units},
            )
        limits = (factors * self.row_lower)[rows], (factors * self.row_upper)[rows]
        result = algencan.minimize(
            lambda u: weight * self.objective((units * u)[back]),
            self.start[order] / units,
            bounds=Bounds(self.lower[order] / units, self.upper[order] / units),
            constraints=NonlinearConstraint(
                lambda u: (factors * self.rows((units * u)[back]))[rows], *limits, **derivatives[1]
            ),
            derivatives="trace" if mode == "trace" else "differences",
            max_iterations=300,
            **derivatives[0],
        )
        return result, (units * result.x)[back]

    def factors(self, *shape):
        return 10.0 ** self.random.integers(-8, 9, shape)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("what", ["weight", "row_factors", "units", "one unit", "all"])
def test_rescaling_gives_the_same_answer_or_no_claim(mode, what):
    wrong, successes = [], 0
    for seed in SEEDS:
        problem = Planted(seed)
        changes = {"weight": problem.factors(), "row_factors": problem.factors(3), "units": problem.factors(5)}
        if what == "one unit":
            changes = {"units": np.where(np.arange(5) == seed % 5, changes["units"], 1)}
        elif what != "all":
            changes = {what: changes[what]}
        result, x = problem.solve(mode, **changes)
        successes += result.success
        if result.success and np.abs(x - problem.solution).max() > 1e-4:
            wrong.append(seed)
    assert not wrong
    assert successes >= len(SEEDS) / 2


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", SEEDS[:6])
def test_reordering_and_duplicating(mode, seed):
    problem = Planted(seed)
    rows = problem.random.permutation([0, 1, 2, *problem.random.integers(0, 3, 5)])
    result, x = problem.solve(mode, rows=rows, order=problem.random.permutation(5))
    assert result.success
    assert_allclose(x, problem.solution, atol=1e-5)
    assert np.bincount(rows, result.multipliers)[1:] == pytest.approx([1, 0], abs=1e-4)
