"""The default strategy: which attempts are made, in which order. docs/algorithm.md has the same lists."""

from functools import partial

from algencan.method import attempts as do
from algencan.method import black_box, equations, warm
from algencan.method.attempts import Attempt, best, best_if_feasible, given, here
from algencan.method.conditions import (
    has_barrier,
    has_bounds,
    has_equations_only,
    has_hope,
    is_cheap,
    is_feasible,
    is_still_falling,
    is_worth_searching,
    may_be_degenerate,
    may_be_feasible,
    may_go_inside,
    may_restore,
    may_start_over,
    may_use_faces,
    suits_newton,
    suits_roots,
)
from algencan.method.run import Run
from algencan.method.saddles import ways_down
from algencan.status import Status

MILD_PENALTY = 1e2  # the objective can then lead the way past a local minimum of the violation
NEWTON_PENALTY = 1e16  # with no objective to balance, the rows are as hard as rounding allows
ROUNDING = 1e-13  # a KKT error that no other method can lower
MOST_ESCAPES = 10  # each one gains, so more are needed only along a ridge of saddles
LOWER = 1e-8  # relatively: an escape that gains less has found the same value again

# fmt: off
WARM = (
    Attempt("same active set", warm.follow_active_set, here),
    Attempt("warm descent", warm.descend_warm, here, (lambda run: run.program.m,)),
)
ON_A_BOX = (
    Attempt("projected Newton", do.projected_briefly, here, (may_use_faces,)),
    Attempt("interior", do.interior, here, (may_go_inside, lambda run: has_bounds(run) or not may_use_faces(run))),
    Attempt("projected Newton again", do.projected, best, (may_use_faces, may_go_inside, has_bounds)),
    Attempt("plain Newton", do.interior, given, (may_use_faces, may_go_inside, may_start_over)),
)
FROM_FEASIBLE = Attempt("descent from a feasible point", do.descend, best, (is_feasible,))
SEARCH_FURTHER = (
    Attempt("restoration from elsewhere", do.restore_from_elsewhere, given, (may_restore, is_cheap)),
    Attempt("long restoration", do.restore_fully, best, (may_restore, is_still_falling, is_worth_searching)),
)
WITH_CONSTRAINTS = (
    Attempt("descent", do.descend, given),
    Attempt("degenerate finish", do.finish_degenerate, here, (may_be_degenerate,)),
    Attempt("restoration", do.restore, best, (may_restore,)),
    Attempt("timid descent", partial(do.interior, timid=True), given, (may_go_inside, has_barrier, has_hope)),
    Attempt("unscaled descent", do.descend_unscaled, given, (lambda run: run.rows_are_scaled, has_hope)),
    FROM_FEASIBLE,
    Attempt("mild penalty", partial(do.interior, penalty=MILD_PENALTY), given, (may_go_inside, has_hope)),
    *SEARCH_FURTHER,
    FROM_FEASIBLE,
    Attempt("active set", do.projected, best_if_feasible, (may_go_inside, may_use_faces, may_be_feasible)),
)
WITHOUT_OBJECTIVE = (
    Attempt("damped Newton", equations.find_root, given, (suits_roots,)),
    Attempt("interior", partial(do.interior, penalty=NEWTON_PENALTY, timid=True), given,
            (may_go_inside, suits_newton)),
    Attempt("restoration", do.restore, best, (may_restore, may_go_inside, suits_newton)),
    Attempt("active set", do.projected, here, (lambda run: not (may_go_inside(run) or run.options.feasibility_phase),)),
    Attempt("least squares", do.restore, given, (may_restore, is_worth_searching)),
    Attempt("damped Newton", equations.find_root, given, (has_equations_only, is_cheap)),
    Attempt("substitution", equations.find_root_in_turn, given, (suits_roots, is_worth_searching)),
    Attempt("Newton from elsewhere", equations.find_root_from_elsewhere, given, (suits_roots, is_cheap)),
    Attempt("bold Newton", partial(equations.find_root, bold=True), given, (suits_roots, is_worth_searching)),
    Attempt("least squares by faces", do.restore_by_faces, given, (may_restore, is_cheap)),
    *SEARCH_FURTHER,
)
# fmt: on


def solve_by_attempts(run: Run) -> Status:
    """Make each attempt that is worth it, once, until one ends the matter."""
    status, made = Status.STALLED, set()
    for attempt in attempts_for(run):
        if attempt.name not in made and all(holds(run) for holds in attempt.when):
            made.add(attempt.name)
            run.journal.begin_attempt(attempt.name)
            status = reviewed(run, attempt.method(run, attempt.start(run)))
            if is_final(run, status):
                break
    status = status if made else reviewed(run, status)
    if not (may_be_feasible(run) or is_worth_searching(run)):
        return Status.INFEASIBLE
    is_smooth_optimum = status == Status.SOLVED and not (run.model.constant_objective or run.model.unresolved_slope)
    return leave_saddles(run) if is_smooth_optimum else status


def attempts_for(run: Run) -> tuple[Attempt, ...]:
    if run.program.m and run.model.constant_objective:
        attempts: tuple[Attempt, ...] = WITHOUT_OBJECTIVE
    else:
        attempts = WARM * (run.multipliers0 is not None) + (WITH_CONSTRAINTS if run.program.m else ON_A_BOX)
    return black_box.FIRST + attempts + black_box.LAST if run.model.approximate_hessian else attempts


def is_final(run: Run, status: Status) -> bool:
    if run.given_up:
        return True
    if status == Status.INFEASIBLE:  # linear constraints have no other stationary violation
        return run.model.linear_constraints and run.journal.certificate is not None
    if status == Status.STALLED:
        nearest = run.journal.nearest
        return nearest.feasible and nearest.error <= ROUNDING and not (run.test.converged or run.model.misleading)
    return status in (Status.SOLVED, Status.UNBOUNDED)


def reviewed(run: Run, status: Status) -> Status:
    """An attempt that did not settle has still succeeded if a point on its way passes the test."""
    journal = run.journal
    if run.model.constant_objective and journal.lowest.feasible:  # any feasible point does, with multipliers 0
        point, multipliers, journal.solution = journal.lowest, None, None
    elif status in (Status.SOLVED, Status.UNBOUNDED):
        return status
    elif journal.nearest.converged and not journal.beats(journal.nearest.objective):
        point, multipliers = journal.nearest, journal.nearest.multipliers
    else:
        return status
    if not (run.go_to(point.x, multipliers) and run.test.passes()):
        return status
    journal.keep_solution()
    return Status.SOLVED


def leave_saddles(run: Run) -> Status:
    """Go on from a KKT point that is no minimiser, or from a lower point that was passed, while that gains."""
    journal = run.journal
    for _ in range(MOST_ESCAPES):
        known = journal.solution
        assert known is not None
        passed_by = [journal.lowest.x.copy()] if journal.beats(known.objective) else []
        for x in [*ways_down(run), *passed_by]:
            if "escape" not in journal.attempts:
                journal.begin_attempt("escape")
            if run.go_to(x, known.multipliers) and reviewed(run, warm.descend_warm(run, None)) == Status.UNBOUNDED:
                return Status.UNBOUNDED
            if journal.solution and journal.solution.objective < known.objective - LOWER * abs(known.objective):
                break
        else:
            break
    return Status.SOLVED
