"""Step 1 of Algorithm 2.1 by either subproblem solver, each with its own first penalty and tolerance sequence."""

import math
from typing import Protocol

from algencan.core.monitor import Stop
from algencan.core.steps.box import BoxSolver
from algencan.method.run import Run


class Subproblems(Protocol):
    tolerance: float

    def solve(self) -> Stop: ...
    def progress(self) -> float:
        """The infeasibility that Step 2 wants to see fall."""

    def is_good_enough(self, progress: float) -> bool:
        """Whether that infeasibility is too small to need a higher penalty."""

    def tighten(self, progress: float) -> None:
        """Go to the next tolerance."""

    def invites_acceleration(self) -> bool: ...
    def is_exact(self) -> bool:
        """Whether the iterates lie on their active bounds, with inactive multipliers 0."""

    def has_failed(self, stop: Stop) -> bool:
        """Whether a subproblem that ended so counts as an inner failure."""


class ActiveSetSubproblems:
    """Section 5.1, for the paper's box solver and for the faster one."""

    def __init__(self, run: Run, solver: BoxSolver) -> None:
        self.run, self.state, self.options, self.solver = run, run.state, run.options, solver
        self.paper = run.options.strategy == "paper"
        self.tolerance = run.options.first_tolerance or run.options.optimality_tolerance**0.5
        self.budget = run.options.first_inner_iterations
        solver.configure(run.options, run.monitor)
        balance = 10 * max(1.0, abs(self.state.scaled_objective)) / max(1.0, 0.5 * self.state.scaled_squares())
        self.state.penalty = run.options.first_penalty or min(max(balance, 1.5e-8), 6.7e7)

    def solve(self) -> Stop:
        budget, self.budget = self.budget, self.options.max_inner_iterations
        return self.solver.solve(self.tolerance, budget)

    def progress(self) -> float:
        return self.solver.progress()

    def is_good_enough(self, progress: float) -> bool:
        return self.state.feasible and progress <= self.options.complementarity_tolerance

    def tighten(self, progress: float) -> None:
        # Only the default strategy goes below the tolerance of the test, when a converged point is not yet settled.
        floor = self.options.optimality_tolerance * (1 if self.paper else 1e-12)
        self.tolerance = max(floor, self.options.tolerance_reduction * self.tolerance)

    def invites_acceleration(self) -> bool:
        return self.paper or max(self.state.scaled_violation, self.state.stationarity) <= 1e-2

    def is_exact(self) -> bool:
        return True

    def has_failed(self, stop: Stop) -> bool:
        return stop != Stop.TOLERANCE and self.state.feasible


class InteriorSubproblems:
    """The tolerance is ten times the barrier's weight μ, and falls only once the infeasibility is below it."""

    FIRST_WEIGHT = 0.1
    ACCELERATION_WEIGHT = 1e-5

    def __init__(self, run: Run, penalty: float, weight: float | None = None) -> None:
        self.state, self.options, self.solver = run.state, run.options, run.toolbox.interior_solver
        self.has_barrier = bool(run.state.program.bound_count or run.state.program.inequality_count)
        self.tolerance, self.solved_at, self.accelerated_at = 10 * (weight or self.FIRST_WEIGHT), math.inf, math.inf
        self.state.penalty = run.options.first_penalty or penalty
        self.entered = self.solver.begin(run.monitor, 0.1 * self.tolerance, weight is not None)

    def solve(self) -> Stop:
        while (stop := self.solver.solve(self.tolerance, self.options.max_inner_iterations)) == Stop.JAMMED:
            self.tolerance *= 10  # a heavier barrier keeps the iterates off the bounds that cut their steps
        return stop

    def progress(self) -> float:
        return self.solver.progress()

    def is_good_enough(self, progress: float) -> bool:
        return progress <= max(self.tolerance, 1e-13)

    def tighten(self, progress: float) -> None:
        # A small weight at an infeasible point would jam the iterates against the bounds.
        if progress <= self.tolerance or self.state.feasible:
            weight = self.solved_at = 0.1 * self.tolerance
            weight = max(min(weight / 5, weight**1.5), 1e-3 * weight)
            self.tolerance = 10 * weight
            self.state.penalty = max(self.state.penalty, min(1 / weight, 1e12))

    def invites_acceleration(self) -> bool:
        if not self.has_barrier or self.state.program.model.constant_objective:
            return False
        invites = self.state.settled or self.accelerated_at > self.solved_at <= self.ACCELERATION_WEIGHT
        self.accelerated_at = self.solved_at
        return invites

    def is_exact(self) -> bool:
        return not self.has_barrier

    def has_failed(self, stop: Stop) -> bool:
        return stop != Stop.TOLERANCE or self.tolerance < 1e-19
