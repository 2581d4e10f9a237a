"""What the paper's strategy and the default one do differently in the outer loop."""

import math

from algencan.core.journal import Stop
from algencan.method.feasibility import STATIONARY_SHARE
from algencan.method.run import Run


class Policy:
    """As in the paper."""

    #: The ends of a subproblem after which the loop gives up at once.
    hopeless: tuple[Stop, ...] = ()
    #: The least tolerance of an active-set subproblem, as a share of the test's.
    tolerance_floor = 1.0
    #: The KKT error from which an active-set iterate is accelerated.
    acceleration_range = math.inf

    def is_solved(self, run: Run, is_exact: bool) -> bool:
        return run.test.converged

    def is_violation_stationary(self, run: Run, idle_iterations: int) -> bool:
        return run.iterate.infeasibility_slope()[0] <= run.options.infeasibility_tolerance

    def accelerate(self, run: Run) -> bool:
        """Returns whether the point is taken. One that was found from far away is only saved."""
        options, accelerator = run.options, run.toolbox.accelerator
        near = (
            run.iterate.violation**2 <= options.feasibility_tolerance
            and run.test.optimality**2 <= options.optimality_tolerance
            and run.test.complementarity**2 <= options.complementarity_tolerance
        )
        found = accelerator.run(run.journal, options.acceleration_iterations, "paper")
        if found and not near:
            run.journal.keep_solution()
            accelerator.undo()
        return found and near


class Impatient(Policy):
    """The default strategy has other attempts to turn to, and a feasibility phase for the last digits."""

    hopeless = Stop.SLOW, Stop.BUDGET
    tolerance_floor = 1e-12  # a converged point may not yet be settled
    acceleration_range = 1e-2  # further out, Newton's steps are mostly wasted

    def is_solved(self, run: Run, is_exact: bool) -> bool:
        return run.test.feasible if run.model.constant_objective else run.test.settled and is_exact

    def is_violation_stationary(self, run: Run, idle_iterations: int) -> bool:
        return idle_iterations > 1 and run.iterate.infeasibility_slope()[1] <= STATIONARY_SHARE

    def accelerate(self, run: Run) -> bool:
        """Where Newton's method can't improve on an interior point that passes the test, that point is the answer."""
        found = run.toolbox.accelerator.run(run.journal, run.options.acceleration_iterations, "finish")
        return found or (run.test.settled and run.iterate.release_inactive_rows())
