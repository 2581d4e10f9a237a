"""The conditions under which an attempt is worth making."""

from algencan.method.feasibility import SAME_VIOLATION
from algencan.method.run import Run

RESTART_WORK = 2e6  # other starts are tried only while all iterations together have touched fewer entries
NEARLY_SQUARE = 0.99  # unknowns for each equation; with fewer, the system is a fit, which least squares suits
NEAR_SOLUTION = 1e-4  # a KKT error from which Newton's steps need no safeguard


def may_go_inside(run: Run) -> bool:
    return run.options.strategy != "active-set"


def may_use_faces(run: Run) -> bool:
    return run.options.strategy != "interior"


def may_restore(run: Run) -> bool:
    return run.options.feasibility_phase and not is_feasible(run)


def has_bounds(run: Run) -> bool:
    return run.program.bound_count > 0


def has_barrier(run: Run) -> bool:
    return has_bounds(run) or run.program.inequality_count > 0


def may_start_over(run: Run) -> bool:
    """Only with no bounds, since interior steps have had their turn otherwise, and only where steps are cheap."""
    has_steps_left = run.journal.iterations < run.options.max_box_iterations
    return has_steps_left and not (has_bounds(run) or run.model.approximate_hessian)


def is_feasible(run: Run) -> bool:
    return run.journal.lowest.feasible


def may_be_feasible(run: Run) -> bool:
    return is_feasible(run) or run.journal.certificate is None


def is_cheap(run: Run) -> bool:
    return cheap_iterations(run) > 0


def has_hope(run: Run) -> bool:
    return may_be_feasible(run) or is_cheap(run)


def cheap_iterations(run: Run) -> int:
    program = run.program
    return int(RESTART_WORK / (program.n + program.jacobian_size + program.hessian_size)) - run.journal.iterations


def is_still_falling(run: Run) -> bool:
    """Whether the least violation that was seen is no known minimum."""
    certificate = run.journal.certificate
    return certificate is None or certificate.squares > SAME_VIOLATION * run.journal.lowest.squares


def has_equations_only(run: Run) -> bool:
    return not run.program.inequality_count


def is_overdetermined(run: Run) -> bool:
    return run.program.m - run.program.inequality_count > run.program.n - run.program.fixed_count


def suits_roots(run: Run) -> bool:
    return has_equations_only(run) and run.program.n - run.program.fixed_count >= NEARLY_SQUARE * run.program.m


def may_be_degenerate(run: Run) -> bool:
    return run.options.acceleration and run.journal.nearest.error <= NEAR_SOLUTION and not run.model.approximate_hessian


def seems_to_conflict(run: Run) -> bool:
    """More equations than unknowns seldom have a solution once a search has failed, so little more is spent."""
    has_failed = not may_be_feasible(run) or (
        run.model.constant_objective and suits_roots(run) and not is_feasible(run)
    )
    return is_overdetermined(run) and has_failed


def is_worth_searching(run: Run) -> bool:
    return not seems_to_conflict(run) or is_cheap(run)


def suits_newton(run: Run) -> bool:
    """Least squares goes first where the equations outnumber the variables, or are linear."""
    suits_squares = is_overdetermined(run) or (run.model.linear_constraints and has_equations_only(run))
    return not (suits_squares and may_use_faces(run) and run.options.feasibility_phase)
