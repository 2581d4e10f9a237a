"""The feasibility phase: minimise the unscaled sum of the squared violations on the box."""

from algencan.core.monitor import Stop
from algencan.core.scaling import rescale
from algencan.core.steps.box import BoxSolver
from algencan.method.points import Vector
from algencan.method.run import Run
from algencan.status import Status

# At a stall, the violation is stationary if no variable can remove a larger share of it than this.
STATIONARY_SHARE = 1e-4


def seek_feasibility(run: Run, solver: BoxSolver, x: Vector, budget: int) -> Status:
    """SOLVED leaves the state at a feasible point of the scaled problem; INFEASIBLE leaves a certificate in `run`."""
    state, options = run.state, run.options
    rescale(state, 0.0)
    if not state.move_to(x):
        return Status.STALLED
    state.penalty = 2.0  # so that Φ is the sum of squares
    solver.configure(options, run.monitor)
    tolerance = options.feasibility_tolerance * options.optimality_tolerance
    stop = solver.solve(tolerance, budget)
    if stop == Stop.NO_PROGRESS and run.monitor.sharpen():
        stop = solver.solve(tolerance, budget)
    if state.feasible:
        return Status.SOLVED if run.go_to(state.x) else Status.STALLED
    if state.infeasibility_slope()[1] > STATIONARY_SHARE:
        return Status.ITERATION_LIMIT if stop == Stop.BUDGET else Status.STALLED
    if run.certificate is None or state.squares < run.certificate.squares:
        run.certificate = run.snapshot()
        run.certificate.multipliers = state.multipliers / 2
    return Status.INFEASIBLE
