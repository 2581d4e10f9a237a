"""Algorithm 2.1: the safeguarded Augmented Lagrangian method, over either subproblem solver."""

import math

from algencan.core.journal import Stop
from algencan.method.policies import Policy
from algencan.method.run import Run
from algencan.method.subproblems import Subproblems
from algencan.status import Status

IMPROVEMENT = 0.99  # a subproblem is idle unless it takes the violation below this share of the least so far
MOST_IDLE = 3  # after so many idle subproblems, the multipliers are taken to mislead


class OuterLoop:
    def __init__(self, run: Run, subproblems: Subproblems, policy: Policy) -> None:
        self.run, self.subproblems, self.policy = run, subproblems, policy
        self.iterate, self.test, self.journal, self.options = run.iterate, run.test, run.journal, run.options
        self.iteration = self.failures = self.idle_iterations = 0
        self.progress = self.previous_progress = self.least_violation = math.inf
        self.stop, self.finished = Stop.TOLERANCE, False
        self.journal.loops += 1

    def solve(self) -> Status:
        while (status := self.stopping_status()) is None:
            if not self.try_acceleration():
                self.solve_subproblem()  # Step 1
                self.update_penalty()  # Step 2
                self.safeguard_multipliers()  # Step 3
        return status

    def stopping_status(self) -> Status | None:
        options = self.options
        stuck = (
            self.iteration > 1 and self.stop in self.policy.hopeless
        ) or self.failures >= options.max_inner_failures
        if (self.is_solved() or stuck or self.stop == Stop.NO_PROGRESS) and self.journal.sharpen():
            self.failures, self.finished, stuck = 0, False, False
        if self.is_solved():
            self.journal.keep_solution()
            return Status.SOLVED
        if self.stop == Stop.TARGET and self.iterate.seems_unbounded():
            return Status.UNBOUNDED
        if self.is_stationary_and_infeasible():
            return Status.INFEASIBLE
        if stuck:
            return Status.STALLED
        if self.iterate.penalty >= options.penalty_limit:
            return Status.PENALTY_LIMIT
        return Status.ITERATION_LIMIT if self.iteration >= options.max_outer_iterations else None

    def is_solved(self) -> bool:
        return self.policy.is_solved(self.run, self.finished or self.subproblems.is_exact)

    def is_stationary_and_infeasible(self) -> bool:
        """The first case of Theorem 3.5."""
        is_infeasible = self.iteration > 0 and self.iterate.violation > self.options.feasibility_tolerance**0.5
        return is_infeasible and self.policy.is_violation_stationary(self.run, self.idle_iterations)

    def try_acceleration(self) -> bool:
        """Returns whether its point is taken."""
        if not (self.options.acceleration and self.subproblems.invites_acceleration(self.policy)):
            return False
        self.finished = self.policy.accelerate(self.run)
        return self.finished

    def solve_subproblem(self) -> None:
        self.iteration += 1
        self.finished = not self.options.acceleration
        self.journal.outer_iterations += 1
        self.stop = self.subproblems.solve()
        self.failures = self.failures + 1 if self.subproblems.has_failed(self.stop) else 0
        self.previous_progress, self.progress = self.progress, self.subproblems.progress()
        self.journal.record_subproblem(self.stop, self.subproblems.tolerance, self.progress)
        if self.stop == Stop.TARGET and not self.iterate.seems_unbounded() and self.subproblems.is_exact:
            # The subproblem is unbounded and the problem may not be: come back, and try a higher penalty.
            self.run.go_to(self.journal.lowest.x)
            self.previous_progress = 0.0

    def update_penalty(self) -> None:
        fell = self.progress <= self.options.required_progress * self.previous_progress
        if not (fell or self.subproblems.is_good_enough(self.progress)):
            self.iterate.penalty *= self.options.penalty_growth
        self.subproblems.tighten(self.progress, self.policy)

    def safeguard_multipliers(self) -> None:
        iterate, options = self.iterate, self.options
        iterate.safeguard_multipliers(options.multiplier_min, options.multiplier_max, options.inequality_multiplier_max)
        improved = self.test.feasible or iterate.violation < IMPROVEMENT * self.least_violation
        self.idle_iterations = 0 if improved else self.idle_iterations + 1
        self.least_violation = min(self.least_violation, iterate.violation)
        if self.idle_iterations >= MOST_IDLE and self.subproblems.is_exact:
            iterate.forget_multipliers()
