"""What an attempt is, and the methods and starts of which the default strategy makes its own."""

from collections.abc import Callable
from typing import NamedTuple

from algencan.core.steps.box import BoxSolver
from algencan.method.conditions import (
    cheap_iterations,
    has_bounds,
    is_cheap,
    is_feasible,
    may_go_inside,
    seems_to_conflict,
)
from algencan.method.feasibility import seek_feasibility
from algencan.method.outer import OuterLoop
from algencan.method.paper import solve_on_box
from algencan.method.points import Vector, scattered_points
from algencan.method.policies import Impatient
from algencan.method.run import Run
from algencan.method.saddles import ways_down
from algencan.method.subproblems import ActiveSetSubproblems, InteriorSubproblems
from algencan.status import Status

FIRST_PENALTY = 1e10  # interior steps are then Newton's on the KKT system, yet regular whatever the Jacobian's rank
FACE_CHANGES = 20  # on a box, active-set steps give way to interior ones after this many
SHORT_RESTORATION = 300  # iterations; a feasibility phase that needs more is mostly creeping
DEGENERATE_STEPS = 60  # each gains a third or more, so these gain ten digits


class Attempt(NamedTuple):
    name: str
    #: Goes on from a point, or from the iterate and its multipliers if that is None.
    method: Callable[[Run, Vector | None], Status]
    start: Callable[[Run], Vector | None]
    #: It is made if all of these hold.
    when: tuple[Callable[[Run], object], ...] = ()


# Starts


def here(run: Run) -> None:
    return None


def given(run: Run) -> Vector:
    return run.x0


def best(run: Run) -> Vector:
    return run.journal.lowest.x


def best_if_feasible(run: Run) -> Vector:
    return best(run) if is_feasible(run) else run.x0


# Methods


def interior(
    run: Run, x: Vector | None, penalty: float = FIRST_PENALTY, warm_weight: float | None = None, timid: bool = False
) -> Status:
    if not go_to(run, x) or (run.model.constant_objective and run.test.feasible):
        return Status.STALLED
    subproblems = InteriorSubproblems(run, penalty, warm_weight, timid)
    return OuterLoop(run, subproblems, Impatient()).solve() if subproblems.entered else Status.STALLED


def projected(run: Run, x: Vector | None, penalty: float | None = None, face_changes: int = 0) -> Status:
    if not go_to(run, x):
        return Status.STALLED
    solver = run.toolbox.projected_solver
    solver.face_change_limit = face_changes
    if run.program.m == 0:
        return solve_on_box(run, solver, 0.0, run.options.max_box_iterations)
    return OuterLoop(run, ActiveSetSubproblems(run, solver, penalty), Impatient()).solve()


def projected_briefly(run: Run, x: Vector | None) -> Status:
    return projected(run, x, face_changes=FACE_CHANGES if may_go_inside(run) and has_bounds(run) else 0)


def descend(run: Run, x: Vector | None) -> Status:
    return interior(run, x) if may_go_inside(run) else projected(run, x)


def descend_unscaled(run: Run, x: Vector | None) -> Status:
    """Rows that were steep only at the start are scaled down so far that the penalty no longer feels them."""
    run.unscale_rows()
    return descend(run, x)


def finish_degenerate(run: Run, x: Vector | None) -> Status:
    """Where the rows' gradients vanish at the solution, Newton's steps converge only linearly, and ρ can't keep up."""
    nearest = run.journal.nearest
    if run.go_to(nearest.x, nearest.multipliers):
        run.toolbox.accelerator.run(run.journal, DEGENERATE_STEPS, "degenerate")
    return Status.STALLED


def restore(run: Run, x: Vector | None, budget: int = SHORT_RESTORATION, solver: BoxSolver | None = None) -> Status:
    """The feasibility phase, and again from beside a saddle point of the violation."""
    if solver is None:
        solver = run.toolbox.projected_solver
        solver.face_change_limit = 0
    budget = min(budget, run.options.max_inner_iterations)
    if seems_to_conflict(run):
        budget = min(budget, max(1, cheap_iterations(run)))
    status = seek_feasibility(run, solver, run.iterate.x if x is None else x, budget)
    if status == Status.INFEASIBLE and not run.model.linear_constraints:
        for other in list(ways_down(run)):
            if seek_feasibility(run, solver, other, budget) == Status.SOLVED:
                break
    return Status.STALLED if status == Status.SOLVED else status


def restore_by_faces(run: Run, x: Vector | None) -> Status:
    """The paper's steps, which never drop the Hessian, go another way. They are slower, so they get more."""
    return restore(run, x, 3 * SHORT_RESTORATION, run.toolbox.paper_solver)


def restore_fully(run: Run, x: Vector | None) -> Status:
    return restore(run, x, run.options.max_inner_iterations)


def restore_from_elsewhere(run: Run, x: Vector | None) -> Status:
    for other in scattered_points(run.iterate.x if x is None else x):
        status = restore(run, other)
        if is_feasible(run) or not is_cheap(run):
            break
    return status


def go_to(run: Run, x: Vector | None) -> bool:
    is_there = x is None or (x is run.x0 and not run.journal.iterations and not run.journal.loops)
    return is_there or run.go_to(x)  # type: ignore[arg-type]
