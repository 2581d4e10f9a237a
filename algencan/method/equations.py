"""Methods and starts for a system of equations with no objective."""

import numpy as np

from algencan.callbacks.conversion import Indices
from algencan.core.journal import Step, Stop
from algencan.method.attempts import go_to
from algencan.method.conditions import is_cheap, is_feasible, is_overdetermined
from algencan.method.points import Vector, scattered_points
from algencan.method.run import Run
from algencan.status import Status

BOLD_STEPS = 100  # bold steps that have not converged by then are wandering
SCALAR_STEPS = 20  # of Newton's method on one unknown, which by then has converged or never will
SUBSTITUTION_WORK = 1e8  # entries that its evaluations may touch in all: each is of the whole model


def find_root(run: Run, x: Vector | None, bold: bool = False) -> Status:
    """Leaves a certificate where more equations than unknowns conflict. A root is found among the journal's points."""
    if not go_to(run, x):
        return Status.STALLED
    journal, budget = run.journal, run.options.max_inner_iterations
    journal.outer_iterations += 1
    stop = run.toolbox.root_finder.solve(journal, min(budget, BOLD_STEPS) if bold else budget, bold)
    if stop == Stop.INFEASIBLE and is_overdetermined(run) and run.options.feasibility_phase and not journal.certificate:
        journal.certificate = journal.snapshot()
        journal.certificate.multipliers = run.iterate.constraints - run.problem.constraint_lower
    return Status.STALLED


def find_root_from_elsewhere(run: Run, x: Vector | None) -> Status:
    for other in scattered_points(run.iterate.x if x is None else x):
        if is_cheap(run) and not is_feasible(run):
            find_root(run, other)
    return Status.STALLED


def find_root_in_turn(run: Run, x: Vector | None) -> Status:
    """First solve each row that has one unknown left for it: along a long chain, a joint step's errors multiply."""
    model, problem = run.model, run.problem
    if model.derivative_error:  # each of its many steps would take a whole Jacobian by differences
        return Status.STALLED
    x = np.clip(run.iterate.x if x is None else x, problem.lower, problem.upper)
    rows = np.repeat(np.arange(problem.m), np.diff(model.jacobian_start))
    columns = model.jacobian_column.astype(np.int64)
    is_unknown, has_moved = problem.lower < problem.upper, False
    for _ in range(int(SUBSTITUTION_WORK / (SCALAR_STEPS * (len(rows) + problem.n))) + 1):
        is_live = is_unknown[columns]
        entries = np.flatnonzero(is_live & (np.bincount(rows[is_live], minlength=problem.m) == 1)[rows])
        if not len(entries):
            break
        run.journal.check_limits()
        x, has_moved = _solved_for(run, x, rows[entries], columns[entries], entries), True
        is_unknown[columns[entries]] = False
    if not (has_moved and run.go_to(x)):
        return Status.STALLED
    run.journal.count_step(Step.NEWTON, 1, 0)
    return find_root(run, None)


def _solved_for(run: Run, x: Vector, rows: Indices, columns: Indices, entries: Indices) -> Vector:
    problem = run.problem
    for _ in range(SCALAR_STEPS):
        with np.errstate(all="ignore"):
            residuals = run.model.values_at(x)[1][rows] - problem.constraint_lower[rows]
            steps = np.nan_to_num(residuals / run.model.derivatives_at(x)[1].data[entries], posinf=0, neginf=0)
        before, x = x, x.copy()
        x[columns] = np.clip(x[columns] - steps, problem.lower[columns], problem.upper[columns])
        if np.array_equal(x, before):
            break
    return x
