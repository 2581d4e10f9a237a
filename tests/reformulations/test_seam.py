"""What every reformulation gets from the driver, shown with one that reverses the variables and the rows."""

import numpy as np
import pytest

import algencan
from algencan import Status
from algencan.reformulations.interface import Reformulation
from algencan.reformulations.smooth import SmoothSolver


def cost(x):
    return x[0] * x[3] * x[:3].sum() + x[2]


def rows(x):
    return np.stack([x.prod(), x @ x])


def model(order=1, sphere=40):
    limits = {"constraint_lower": [25, sphere][::order], "constraint_upper": [np.inf, sphere][::order]}
    return algencan.Problem(
        lambda x: cost(x[::order]),
        [1, 5, 5, 1],
        constraints=lambda x: rows(x[::order])[::order],
        lower=1,
        upper=5,
        derivatives="trace",
        **limits,
    )


class Reversed(Reformulation):
    def __init__(self, original):
        self.original, self.problem = original, model(-1, original.constraint_upper[1])

    def forward(self, start):
        return {name: start[name][::-1].copy() for name in ("x", "multipliers") if name in start}

    def original_point(self, x):
        return x[::-1].copy()

    def original_multipliers(self, x, multipliers):
        return multipliers[::-1].copy()


@pytest.fixture
def direct(monkeypatch):
    result = algencan.solve(model(), presolve=False)
    monkeypatch.setattr(SmoothSolver, "_presolve", lambda self, problem, options, start: Reversed(problem))
    return result


def describes(result):
    return result.fun == pytest.approx(cost(result.x)) and result.constraints == pytest.approx(rows(result.x))


def test_the_answer_and_the_callback_are_in_the_users_terms(direct):
    seen = []
    result = algencan.solve(model(), callback=seen.append)
    assert result.success and describes(result)
    assert result.x == pytest.approx(direct.x) and result.multipliers == pytest.approx(direct.multipliers)
    assert seen[-1].x == pytest.approx(direct.x) and seen[-1].multipliers == pytest.approx(direct.multipliers)
    assert [step.inner_iterations for step in seen] == list(range(1, result.inner_iterations + 1))
    assert result.history["iteration"].tolist() == list(range(result.inner_iterations + 1))
    assert result.objective_scale == direct.objective_scale
    assert algencan.solve(model(), result).inner_iterations == 0


def test_limits_hold_for_all_calls_together(direct):
    result = algencan.solve(model(), max_iterations=3)
    assert (result.status, result.inner_iterations) == (Status.ITERATION_LIMIT, 3) and describes(result)
    result = algencan.solve(model(), time_limit=1e-9)
    assert result.status == Status.TIME_LIMIT and describes(result)


def test_ctrl_c_gives_the_users_point(direct):
    def interrupt(step):
        if step.inner_iterations == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        algencan.solve(model(), callback=interrupt)
    result = caught.value.result
    assert result.status == Status.STOPPED and result.inner_iterations == 4 and describes(result)
    assert result.x[0] < result.x[3]


def test_an_infeasible_ending_has_the_signed_violation(direct):
    result = algencan.solve(model(sphere=101))
    assert result.status == Status.INFEASIBLE and describes(result)
    assert result.multipliers == pytest.approx([0, -1], abs=1e-6)
