"""`strategy="paper"`: sections 2, 4 and 5 of Birgin and Martínez."""

from algencan.core.journal import Stop
from algencan.core.steps.box import BoxSolver
from algencan.method.feasibility import seek_feasibility
from algencan.method.outer import OuterLoop
from algencan.method.policies import Policy
from algencan.method.run import Run
from algencan.method.subproblems import ActiveSetSubproblems
from algencan.status import Status


def solve_as_in_paper(run: Run) -> Status:
    program, options, solver = run.program, run.options, run.toolbox.paper_solver
    if program.m == 0:
        return solve_on_box(run, solver, options.optimality_tolerance, options.max_box_iterations)
    if run.model.constant_objective:
        status = seek_feasibility(run, solver, run.x0, options.max_box_iterations)
        if status == Status.SOLVED:
            run.journal.keep_solution()
        return status
    status = OuterLoop(run, ActiveSetSubproblems(run, solver, run.penalty0), Policy()).solve()
    if (
        status not in (Status.SOLVED, Status.UNBOUNDED)
        and not run.journal.lowest.feasible
        and options.feasibility_phase
    ):
        if status == Status.INFEASIBLE:
            run.journal.certificate = run.journal.snapshot()
            run.journal.certificate.multipliers = None
        ending = seek_feasibility(run, solver, run.x0, options.max_inner_iterations)
        status = ending if ending == Status.INFEASIBLE else status
    return status


def solve_on_box(run: Run, solver: BoxSolver, tolerance: float, budget: int) -> Status:
    """The short way for a problem with no constraints but bounds."""
    run.iterate.penalty = 1.0
    solver.configure(run.options, run.journal)
    run.journal.outer_iterations += 1
    stop = solver.solve(tolerance, budget)
    if stop in (Stop.TOLERANCE, Stop.NO_PROGRESS) and run.journal.sharpen():
        stop = solver.solve(tolerance, budget)
    if stop in (Stop.TOLERANCE, Stop.NO_PROGRESS) and run.test.passes():
        run.journal.keep_solution()
        return Status.SOLVED
    if stop == Stop.TARGET:
        return Status.UNBOUNDED
    return Status.ITERATION_LIMIT if stop in (Stop.BUDGET, Stop.SLOW) else Status.STALLED
