"""`strategy="paper"`: sections 2, 4 and 5 of Birgin and Martínez."""

from algencan.core.monitor import Stop
from algencan.core.steps.box import BoxSolver
from algencan.method.feasibility import seek_feasibility
from algencan.method.outer import OuterLoop
from algencan.method.run import Run
from algencan.method.subproblems import ActiveSetSubproblems
from algencan.status import Status


def solve_as_in_paper(run: Run) -> Status:
    program, options, solver = run.state.program, run.options, run.toolbox.paper_solver
    if program.m == 0:
        return solve_on_box(run, solver, options.optimality_tolerance, options.max_box_iterations)
    if program.model.constant_objective:
        status = seek_feasibility(run, solver, run.start.x, options.max_box_iterations)
        if status == Status.SOLVED:
            run.keep_solution()
        return status
    subproblems = ActiveSetSubproblems(run, solver)
    run.state.penalty = run.warm_penalty or run.state.penalty
    status = OuterLoop(run, subproblems).solve()
    if (
        status not in (Status.SOLVED, Status.UNBOUNDED)
        and not run.monitor.lowest.feasible
        and options.feasibility_phase
    ):
        if status == Status.INFEASIBLE:
            run.certificate = run.snapshot()
            run.certificate.multipliers = None
        ending = seek_feasibility(run, solver, run.start.x, options.max_inner_iterations)
        status = ending if ending == Status.INFEASIBLE else status
    return status


def solve_on_box(run: Run, solver: BoxSolver, tolerance: float, budget: int) -> Status:
    """The short way for a problem with no constraints but bounds."""
    state = run.state
    state.penalty = 1.0
    solver.configure(run.options, run.monitor)
    run.monitor.outer_iterations += 1
    stop = solver.solve(tolerance, budget)
    if stop in (Stop.TOLERANCE, Stop.NO_PROGRESS) and run.monitor.sharpen():
        stop = solver.solve(tolerance, budget)
    if state.converged and stop in (Stop.TOLERANCE, Stop.NO_PROGRESS):
        run.keep_solution()
        return Status.SOLVED
    if stop == Stop.TARGET:
        return Status.UNBOUNDED
    return Status.ITERATION_LIMIT if stop in (Stop.BUDGET, Stop.SLOW) else Status.STALLED
