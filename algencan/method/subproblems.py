"""Step 1 of Algorithm 2.1 by either subproblem solver, each with its own first penalty and tolerance sequence."""

import math
from typing import Protocol

from algencan.core.journal import Stop
from algencan.core.steps.box import BoxSolver
from algencan.method.policies import Policy
from algencan.method.run import Run

PENALTY_BALANCE, FIRST_PENALTIES = 10, (1.5e-8, 6.7e7)  # section 5.1: ρ₁ over f / violation², and its range

FIRST_WEIGHT = 0.1  # of the barrier; this and the next two follow Wächter and Biegler (2006)
WEIGHT_SHARE, WEIGHT_POWER = 0.2, 1.5  # the weight falls to this share, or to this power if that is less
LEAST_WEIGHT_SHARE = 1e-3  # a steeper fall leaves the central path too far behind
JAM_GROWTH = 10  # a heavier barrier keeps the iterates off the bounds that cut their steps
ACCELERATION_WEIGHT = 1e-5  # from here on, the active set is mostly plain
LEAST_PROGRESS, LEAST_TOLERANCE = 1e-13, 1e-19  # below these, residuals and products are rounding
MOST_PENALTY_BY_WEIGHT = 1e12  # ρ follows 1/μ up to here, where the Newton system is still well regularised


class Subproblems(Protocol):
    tolerance: float
    #: Whether the iterates lie on their active bounds, with inactive multipliers 0.
    is_exact: bool

    def solve(self) -> Stop: ...
    def progress(self) -> float:
        """The infeasibility that Step 2 wants to see fall."""

    def is_good_enough(self, progress: float) -> bool:
        """Whether that infeasibility is too small to need a higher penalty."""

    def tighten(self, progress: float, policy: Policy) -> None:
        """Go to the next tolerance."""

    def invites_acceleration(self, policy: Policy) -> bool: ...
    def has_failed(self, stop: Stop) -> bool:
        """Whether a subproblem that ended so counts as an inner failure."""


class ActiveSetSubproblems:
    """Section 5.1, for the paper's box solver and for the faster one."""

    is_exact = True

    def __init__(self, run: Run, solver: BoxSolver, penalty: float | None) -> None:
        iterate, self.test, self.options, self.solver = run.iterate, run.test, run.options, solver
        self.tolerance = run.options.first_tolerance or run.options.optimality_tolerance**0.5
        self.budget = run.options.first_inner_iterations
        solver.configure(run.options, run.journal)
        balance = PENALTY_BALANCE * max(1.0, abs(iterate.scaled_objective)) / max(1.0, 0.5 * iterate.scaled_squares())
        least, most = FIRST_PENALTIES
        iterate.penalty = penalty or run.options.first_penalty or min(max(balance, least), most)

    def solve(self) -> Stop:
        budget, self.budget = self.budget, self.options.max_inner_iterations
        return self.solver.solve(self.tolerance, budget)

    def progress(self) -> float:
        return self.solver.progress()

    def is_good_enough(self, progress: float) -> bool:
        return self.test.feasible and progress <= self.options.complementarity_tolerance

    def tighten(self, progress: float, policy: Policy) -> None:
        floor = self.options.optimality_tolerance * policy.tolerance_floor
        self.tolerance = max(floor, self.options.tolerance_reduction * self.tolerance)

    def invites_acceleration(self, policy: Policy) -> bool:
        return max(self.test.scaled_violation, self.test.stationarity) <= policy.acceleration_range

    def has_failed(self, stop: Stop) -> bool:
        return stop != Stop.TOLERANCE and self.test.feasible


class InteriorSubproblems:
    """The tolerance follows the barrier's weight μ, which falls only once the infeasibility is below it."""

    def __init__(self, run: Run, penalty: float, warm_weight: float | None, timid: bool) -> None:
        self.iterate, self.test, self.options = run.iterate, run.test, run.options
        self.is_exact = not (run.program.bound_count or run.program.inequality_count)
        self.needs_finish = not (self.is_exact or run.model.constant_objective)
        self.weight, self.solved_at, self.accelerated_at = warm_weight or FIRST_WEIGHT, math.inf, math.inf
        self.tolerance, self.solver = math.inf, run.toolbox.interior_solver
        self.iterate.penalty = run.options.first_penalty or penalty
        self.entered = self.solver.begin(run.journal, self.weight, warm_weight is not None, timid)

    def solve(self) -> Stop:
        solver, budget = self.solver, self.options.max_inner_iterations
        stop = solver.solve(self.weight, budget, self.solved_at > ACCELERATION_WEIGHT)
        while stop == Stop.JAMMED:
            stop = solver.solve(JAM_GROWTH * solver.weight, budget)
        self.weight, self.tolerance = solver.weight, solver.tolerance
        return stop

    def progress(self) -> float:
        return self.solver.progress()

    def is_good_enough(self, progress: float) -> bool:
        return progress <= max(self.tolerance, LEAST_PROGRESS)

    def tighten(self, progress: float, policy: Policy) -> None:
        # A small weight at an infeasible point would jam the iterates against the bounds.
        if progress <= self.tolerance or self.test.feasible:
            weight = self.solved_at = self.weight
            self.weight = max(min(WEIGHT_SHARE * weight, weight**WEIGHT_POWER), LEAST_WEIGHT_SHARE * weight)
            self.iterate.penalty = max(self.iterate.penalty, min(1 / self.weight, MOST_PENALTY_BY_WEIGHT))

    def invites_acceleration(self, policy: Policy) -> bool:
        invites = self.test.settled or self.accelerated_at > self.solved_at <= ACCELERATION_WEIGHT
        self.accelerated_at = self.solved_at
        return invites and self.needs_finish

    def has_failed(self, stop: Stop) -> bool:
        return stop != Stop.TOLERANCE or self.tolerance < LEAST_TOLERANCE
