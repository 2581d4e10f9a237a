"""The default strategy's lists, and the adaptive barrier weight."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import algencan
from algencan.method import black_box, strategy


def test_the_manual_names_every_attempt_in_order():
    page = (Path(__file__).parents[2] / "docs" / "algorithm.md").read_text(encoding="utf-8")
    lists = strategy.WARM, strategy.ON_A_BOX, strategy.WITH_CONSTRAINTS, strategy.WITHOUT_OBJECTIVE
    for attempts in *lists, black_box.FIRST, black_box.LAST:
        assert ", ".join(attempt.name for attempt in attempts) in page


def test_the_log_and_the_explanation_name_the_attempts(capsys):
    limits = {"constraint_lower": [-np.inf, 3], "constraint_upper": [1, np.inf], "derivatives": "trace"}
    problem = algencan.Problem(np.sum, [1.0, 2.0], constraints=lambda x: np.stack([x @ x, x[0] * x[1]]), **limits)
    result = algencan.solve(problem, verbose=2)
    log = capsys.readouterr().out
    assert result.attempts[0] == "descent" and "restoration" in result.attempts
    assert "Attempt: restoration" in log and ", ".join(result.attempts) in result.explain()
    assert result.history["restoring"][result.history["attempt"] == result.attempts.index("restoration")].all()


def test_norms_as_rows_have_curvature_from_the_first_step():
    places = np.random.default_rng(0).random((200, 2))

    def distances(x):
        return np.sqrt(((x[:2] - places) ** 2).sum(axis=1))

    rows = {"type": "ineq", "fun": lambda z: z[2:] - distances(z)}
    result = algencan.minimize(lambda z: z[2:].sum(), np.zeros(202), constraints=rows, derivatives="trace")
    assert result.success and result.inner_iterations < 30
    assert result.fun == pytest.approx(minimize(lambda x: distances(x).sum(), [0.5, 0.5]).fun)


def test_a_row_that_is_steep_only_at_the_start():
    limits = {"constraint_lower": 2, "constraint_upper": 2, "derivatives": "trace"}
    problem = algencan.Problem(lambda x: x @ x, [45.0, 1.0], constraints=lambda x: np.exp(x[:1]) + x[1], **limits)
    result = algencan.solve(problem)
    truth = minimize(lambda x: x[0] ** 2 + (2 - np.exp(x[0])) ** 2, [0.5]).fun
    assert result.success and result.fun == pytest.approx(truth)


def test_points_in_a_square_are_spread_and_do_not_merge():
    count = 49
    first, second = np.triu_indices(count, 1)

    def room(z):
        across, up = z[:count], z[count:-1]
        return (across[first] - across[second]) ** 2 + (up[first] - up[second]) ** 2 - z[-1] ** 2

    start = np.append(np.random.default_rng(0).random(2 * count), 0.05)
    limits = {"bounds": [(0, 1)] * len(start), "constraints": {"type": "ineq", "fun": room}}
    result = algencan.minimize(lambda z: -z[-1], start, derivatives="trace", **limits)
    assert result.success and result.x[-1] > 0.9 / 6  # a square grid's spacing is 1 / 6


def test_a_rough_and_badly_scaled_function_without_bounds():
    scales = np.exp(np.linspace(0, 12, 10_000))

    def waves(x):
        return np.cos((scales * x)[:-1] ** 2 - 0.5 * (scales * x)[1:]).sum()

    result = algencan.solve(algencan.Problem(waves, 1 / scales, derivatives="trace"))
    assert result.success and result.fun == pytest.approx(-9999, rel=0.01)
