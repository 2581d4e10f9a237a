"""Pairs that are written as products."""

import numpy as np
import pytest

import algencan
from algencan import Status

N = 30
WEIGHTS = np.random.default_rng(0).permuted(np.tile([[1.0], [4.0]], N), axis=0).ravel()
FORMS = {
    "at most 0": (lambda x: x[:N] * x[N:], -np.inf, 0),
    "at least 0": (lambda x: -2 * x[:N] * x[N:], 0, np.inf),
    "equal to 0": (lambda x: x[:N] * x[N:], 0, 0),
    "added up": (lambda x: x[:N] @ x[N:], -np.inf, 0),
}


def choice(form):
    """Each pair keeps one variable at 1, and pays the other's weight. The start keeps the wrong ones."""
    rows, lower, upper = FORMS[form]
    limits = {"lower": 0, "constraint_lower": lower, "constraint_upper": upper}
    start = 1.0 * (WEIGHTS == 1)
    return algencan.Problem(lambda x: WEIGHTS @ (x - 1) ** 2, start, constraints=rows, derivatives="trace", **limits)


@pytest.mark.parametrize("form", FORMS)
def test_the_objective_chooses_the_branch(form):
    problem = choice(form)
    result = algencan.solve(problem)
    assert result.success and result.fun == pytest.approx(N) and result.x == pytest.approx(1 - problem.x0, abs=1e-6)
    assert result.attempts[0] == "relaxed products: descent" and algencan.verify(problem, result.x)


def test_a_warm_start_stays_on_its_branch():
    problem = choice("at most 0")
    other = algencan.solve(problem.replace(upper=problem.x0))
    result = algencan.solve(problem, other)
    assert result.success and result.fun == pytest.approx(4 * N)


@pytest.mark.parametrize("limit", [0, 3, 10, 14])
def test_a_limit_reports_the_violation_of_the_users_rows(limit):
    result = algencan.solve(choice("at most 0"), np.ones(2 * N), max_iterations=limit)
    assert result.status == Status.ITERATION_LIMIT and result.inner_iterations == limit
    assert result.violation == pytest.approx((result.x[:N] * result.x[N:]).max()) and result.violation > 1e-3


def test_a_relaxed_problem_that_is_unbounded_is_no_verdict():
    limits = {"lower": [0, 0], "upper": [np.inf, 1], "constraint_lower": [-np.inf, 0], "constraint_upper": [0, np.inf]}
    problem = algencan.Problem(
        lambda x: -x[0],
        [1, 1],
        constraints=lambda x: [x[0] * x[1], (1 + x[0]) * x[1] - 0.5],
        derivatives="trace",
        **limits,
    )
    result = algencan.solve(problem)
    assert result.success and result.fun == pytest.approx(0, abs=1e-7)


def test_a_quotient_is_no_pair():
    rows = {"constraints": lambda x: (x[0] - x[1]) / (1 + x[1] ** 2), "constraint_lower": 0, "constraint_upper": 0}
    result = algencan.solve(
        algencan.Problem(lambda x: (x[0] - 2) ** 2 + x[1] ** 2, [0, 0], derivatives="trace", **rows)
    )
    assert result.x == pytest.approx([1, 1]) and result.attempts == ["descent"]
