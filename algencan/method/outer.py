"""Algorithm 2.1: the safeguarded Augmented Lagrangian method, over either subproblem solver."""

import math

from algencan.core.monitor import Stop
from algencan.method.run import Run
from algencan.method.subproblems import Subproblems
from algencan.status import Status


class OuterLoop:
    def __init__(self, run: Run, subproblems: Subproblems) -> None:
        self.run, self.state, self.options, self.subproblems = run, run.state, run.options, subproblems
        self.paper = run.options.strategy == "paper"
        self.iteration = self.failures = self.idle_iterations = 0
        self.progress = self.previous_progress = self.least_violation = math.inf
        self.stop, self.finished = Stop.TOLERANCE, False
        run.loops += 1

    def solve(self) -> Status:
        while (status := self.stopping_status()) is None:
            if not self.try_acceleration():
                self.solve_subproblem()  # Step 1
                self.update_penalty()  # Step 2
                self.safeguard_multipliers()  # Step 3
        return status

    def stopping_status(self) -> Status | None:
        state, options = self.state, self.options
        # The default strategy has other methods to turn to, so it doesn't wait for a slow one.
        slow = not self.paper and self.iteration > 1 and self.stop in (Stop.SLOW, Stop.BUDGET)
        stuck = slow or self.failures >= options.max_inner_failures
        if (self.is_solved() or stuck or self.stop == Stop.NO_PROGRESS) and self.run.monitor.sharpen():
            self.failures, self.finished, stuck = 0, False, False
        if self.is_solved():
            self.run.keep_solution()
            return Status.SOLVED
        if self.stop == Stop.TARGET and self.run.seems_unbounded():
            return Status.UNBOUNDED
        if self.is_stationary_and_infeasible():
            return Status.INFEASIBLE
        if stuck:
            return Status.STALLED
        if state.penalty >= options.penalty_limit:
            return Status.PENALTY_LIMIT
        return Status.ITERATION_LIMIT if self.iteration >= options.max_outer_iterations else None

    def is_solved(self) -> bool:
        if self.paper:
            return self.state.converged
        if self.state.program.model.constant_objective:
            return self.state.feasible
        return self.state.settled and (self.finished or self.subproblems.is_exact())

    def is_stationary_and_infeasible(self) -> bool:
        """The first case of Theorem 3.5. The default strategy leaves the last digits to the feasibility phase."""
        if not self.iteration or self.state.violation <= self.options.feasibility_tolerance**0.5:
            return False
        if self.paper:
            return self.state.infeasibility_slope()[0] <= self.options.infeasibility_tolerance
        return self.idle_iterations > 1 and self.state.infeasibility_slope()[1] <= 1e-4

    def try_acceleration(self) -> bool:
        """Returns whether its point is taken. The paper only saves one that was found from far away."""
        state, options = self.state, self.options
        if not (options.acceleration and self.subproblems.invites_acceleration()):
            return False
        near = not self.paper or (
            state.violation**2 <= options.feasibility_tolerance
            and state.optimality**2 <= options.optimality_tolerance
            and state.complementarity**2 <= options.complementarity_tolerance
        )
        accelerator = self.run.toolbox.accelerator
        accelerator.configure(self.run.monitor, not self.paper)
        found = accelerator.run(options.acceleration_iterations)
        if found and not near:
            self.run.keep_solution()
            accelerator.undo()
        # Where Newton's method can't improve on an interior point that passes the test, that point is the answer.
        self.finished = (found and near) or (not self.paper and state.settled and state.release_inactive_rows())
        return self.finished

    def solve_subproblem(self) -> None:
        monitor = self.run.monitor
        self.iteration += 1
        self.finished = not self.options.acceleration
        monitor.outer_iterations += 1
        self.stop = self.subproblems.solve()
        self.failures = self.failures + 1 if self.subproblems.has_failed(self.stop) else 0
        self.previous_progress, self.progress = self.progress, self.subproblems.progress()
        self.run.record_subproblem(self.stop, self.subproblems.tolerance, self.progress)
        if self.stop == Stop.TARGET and not self.run.seems_unbounded() and self.subproblems.is_exact():
            # The subproblem is unbounded and the problem may not be: come back, and try a higher penalty.
            self.run.go_to(monitor.lowest.x)
            self.previous_progress = 0.0

    def update_penalty(self) -> None:
        fell = self.progress <= self.options.required_progress * self.previous_progress
        if not (fell or self.subproblems.is_good_enough(self.progress)):
            self.state.penalty *= self.options.penalty_growth
        self.subproblems.tighten(self.progress)

    def safeguard_multipliers(self) -> None:
        state, options = self.state, self.options
        state.safeguard_multipliers(options.multiplier_min, options.multiplier_max, options.inequality_multiplier_max)
        improved = state.feasible or state.violation < 0.99 * self.least_violation
        self.idle_iterations = 0 if improved else self.idle_iterations + 1
        self.least_violation = min(self.least_violation, state.violation)
        if self.idle_iterations >= 3 and self.subproblems.is_exact():
            state.forget_multipliers()
