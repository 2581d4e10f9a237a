"""The feasibility phase: minimise the unscaled sum of the squared violations on the box."""

from algencan.core.journal import Stop
from algencan.core.steps.box import BoxSolver
from algencan.method.points import Vector
from algencan.method.run import Run
from algencan.status import Status

STATIONARY_SHARE = 1e-4  # at a stall, the violation is stationary if no variable can remove a larger share of it
SAME_VIOLATION = 1.001  # sums of squares within this ratio belong to one minimum


def seek_feasibility(run: Run, solver: BoxSolver, x: Vector, budget: int) -> Status:
    """SOLVED leaves the iterate at a feasible point of the scaled problem; INFEASIBLE leaves a certificate."""
    iterate, journal, options = run.iterate, run.journal, run.options
    if not run.go_without_objective(x):
        return Status.STALLED
    iterate.penalty = 2.0  # so that Φ is the sum of squares
    solver.configure(options, journal)
    tolerance = options.feasibility_tolerance * options.optimality_tolerance
    stop = solver.solve(tolerance, budget)
    if stop == Stop.NO_PROGRESS and journal.sharpen():
        stop = solver.solve(tolerance, budget)
    if run.test.feasible:
        return Status.SOLVED if run.go_to(iterate.x) else Status.STALLED
    if iterate.infeasibility_slope()[1] > STATIONARY_SHARE:
        return Status.ITERATION_LIMIT if stop == Stop.BUDGET else Status.STALLED
    if journal.certificate is None or iterate.squares < journal.certificate.squares:
        journal.certificate = journal.snapshot()
        journal.certificate.multipliers = iterate.multipliers / 2
    return Status.INFEASIBLE
