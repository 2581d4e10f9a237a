"""Attempts for functions whose Hessian is not known. Their code is loaded only when one is made."""

from functools import partial
from typing import Any

import numpy as np

from algencan.method.attempts import Attempt, best, here, projected
from algencan.method.conditions import NEAR_SOLUTION
from algencan.method.points import Vector
from algencan.method.run import Run
from algencan.status import Status

# Each iteration costs a dense quadratic program, which must not take much longer than the evaluations that it saves.
MOST_VARIABLES, MOST_DIFFERENCED, MOST_KINKED = 60, 300, 100
IDLE_ROUNDS = 5  # descents in a row that stall without halving the gradient
MOST_ENTRIES = 100_000  # of the dense Jacobian


def survey(run: Run) -> Any:
    return getattr(run.model, "survey", None)


def is_dense(run: Run, most: int = MOST_DIFFERENCED) -> bool:
    n, m = run.program.n, run.program.m
    return survey(run) is not None and n <= most and n * m <= MOST_ENTRIES


def suits_sqp(run: Run) -> bool:
    if run.options.strategy != "auto" or run.model.constant_objective or run.model.has_hessian_operator:
        return False
    return is_dense(run, MOST_DIFFERENCED if run.model.derivative_error else MOST_VARIABLES)


def is_noisy(run: Run) -> bool:
    return is_dense(run) and bool(survey(run).noisy)


def has_kink(run: Run) -> bool:
    return is_dense(run, MOST_KINKED) and bool(survey(run).kinked)


def follow(name: str, run: Run, x: Vector | None) -> Status:
    from algencan.method.black_box.methods import follow

    return follow(name, run, x)


def is_nearly_solved(run: Run) -> bool:
    return not (run.program.m or run.model.derivative_error) and run.journal.nearest.error <= NEAR_SOLUTION


def by_the_gradient(run: Run, x: Vector | None) -> Status:
    """Once f no longer shows the gain, quasi-Newton steps still lower the gradient, though not at every step."""
    least, idle, status = run.journal.nearest.error, 0, Status.STALLED
    while status == Status.STALLED and idle < IDLE_ROUNDS:
        status = projected(run, x)
        least, idle = (run.journal.nearest.error, 0) if run.journal.nearest.error < 0.5 * least else (least, idle + 1)
    return status


def is_rough(run: Run) -> bool:
    """Whether a kink or noise is why nothing has succeeded. The message then says so."""
    with np.errstate(all="ignore"):
        return survey(run) is not None and survey(run).examine(best(run))


FIRST = (
    Attempt("SQP", partial(follow, "smooth"), here, (suits_sqp,)),
    Attempt("wide stencils", partial(follow, "noise"), here, (is_noisy,)),
    Attempt("bundle", partial(follow, "kinks"), here, (has_kink,)),
)
LAST = (
    Attempt("by the gradient", by_the_gradient, here, (is_nearly_solved,)),
    Attempt("wide stencils", partial(follow, "noise"), best, (is_rough, is_noisy)),
    Attempt("bundle", partial(follow, "kinks"), best, (is_rough, has_kink)),
)
