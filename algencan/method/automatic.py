"""The default strategy: which subproblem solver goes first, and when the other takes over."""

from collections.abc import Iterator

from algencan.core.steps.box import BoxSolver
from algencan.core.steps.projected import ProjectedSolver
from algencan.method.feasibility import seek_feasibility
from algencan.method.outer import OuterLoop
from algencan.method.paper import solve_on_box
from algencan.method.points import Vector, scattered_points
from algencan.method.run import Run
from algencan.method.saddles import lower_point, ways_down
from algencan.method.subproblems import ActiveSetSubproblems, InteriorSubproblems
from algencan.status import Status

FINAL = Status.SOLVED, Status.UNBOUNDED
FACE_CHANGES = 20  # on a box, active-set steps give way to interior ones after this many
FIRST_PENALTY, MILD_PENALTY, NEWTON_PENALTY = 1e10, 1e2, 1e16
WARM_WEIGHT = 1e-3
MOST_ESCAPES = 10
SHORT_RESTORATION = 300
# Other starts are tried for a feasible point only while all iterations together have touched fewer entries than this.
RESTART_WORK = 2e6


class Automatic:
    """Each plan is a generator of attempts. The first one that ends in a final status ends the plan."""

    def __init__(self, run: Run) -> None:
        self.run, self.state, self.options, self.program = run, run.state, run.options, run.state.program
        self.lowest, self.start = run.monitor.lowest, run.state.x
        self.may_go_inside = run.options.strategy != "active-set"
        self.may_use_faces = run.options.strategy != "interior"

    def solve(self) -> Status:
        status = Status.STALLED
        for status in self.plan():
            if status in FINAL or self.is_hopeless(status):
                break
        if status != Status.SOLVED or self.program.model.constant_objective:
            return status
        return self.leave_saddles()

    def is_hopeless(self, status: Status) -> bool:
        """Linear constraints have no other stationary violation, and no method gets below rounding."""
        if status == Status.INFEASIBLE:
            return self.program.model.linear_constraints and self.run.certificate is not None
        nearest = self.run.monitor.nearest
        return status == Status.STALLED and nearest.feasible and nearest.error <= 1e-13

    def plan(self) -> Iterator[Status]:
        if self.program.m and self.program.model.constant_objective:
            yield from self.plan_without_objective()
            return
        if self.run.start.multipliers is not None:
            yield from self.plan_warm()
        yield from self.plan_with_constraints() if self.program.m else self.plan_on_box()

    def plan_warm(self) -> Iterator[Status]:
        accelerates = self.program.m and self.options.acceleration
        if (self.state.settled or (accelerates and self.accelerate())) and not self.run.monitor.sharpen():
            self.run.keep_solution()
            yield Status.SOLVED
        if self.program.m:
            yield self.inside(None, WARM_WEIGHT) if self.may_go_inside else self.on_faces(None, self.run.warm_penalty)

    def plan_on_box(self) -> Iterator[Status]:
        hands_over = self.may_go_inside and self.program.bound_count > 0
        if self.may_use_faces:
            yield self.on_box(FACE_CHANGES if hands_over else 0)
        if hands_over or not self.may_use_faces:
            yield self.inside(None)
            if self.may_use_faces and self.run.go_to(self.lowest.x):
                yield self.on_box(0)
        elif self.may_go_inside and self.run.monitor.nearest.error > 1e-4:
            yield self.inside(self.start)  # with no bounds these are plain Newton steps, which never extrapolate

    def plan_with_constraints(self) -> Iterator[Status]:
        first = self.inside if self.may_go_inside else self.on_faces
        yield first(self.start)
        if not self.lowest.feasible:
            yield from self.restore(self.lowest.x, SHORT_RESTORATION)
        if self.lowest.feasible:
            yield first(self.lowest.x)
        if self.may_go_inside and (self.lowest.feasible or self.run.certificate is None or self.is_cheap()):
            yield self.inside(self.start, penalty=MILD_PENALTY)
        if not self.lowest.feasible:
            yield from self.restore_from_elsewhere()
            if self.lowest.feasible:
                yield first(self.lowest.x)
        if self.may_go_inside and self.may_use_faces and (self.lowest.feasible or self.run.certificate is None):
            yield self.on_faces(self.lowest.x if self.lowest.feasible else self.start)

    def plan_without_objective(self) -> Iterator[Status]:
        """Newton's method where the equations may all hold; least squares where they outnumber the variables."""
        program = self.program
        overdetermined = program.m - program.inequality_count > program.n - program.fixed_count
        if self.may_go_inside and not (overdetermined and self.may_use_faces and self.options.feasibility_phase):
            yield self.inside(None, penalty=NEWTON_PENALTY)
            yield from self.restore(self.lowest.x, SHORT_RESTORATION)
            if self.run.certificate is None:
                yield self.inside(self.lowest.x)
        elif not self.options.feasibility_phase:
            yield self.on_faces(None)
        yield from self.restore(self.start, SHORT_RESTORATION)
        if self.is_cheap():  # the paper's steps, which never drop the Hessian, go another way
            yield from self.restore(self.start, 3 * SHORT_RESTORATION, self.run.toolbox.paper_solver)
        yield from self.restore_from_elsewhere()

    def restore_from_elsewhere(self) -> Iterator[Status]:
        """The violation may have a lower minimum further away. In the end, finish the best search."""
        for x in scattered_points(self.start):
            if self.lowest.feasible or not self.is_cheap():
                break
            yield from self.restore(x, SHORT_RESTORATION)
        certificate = self.run.certificate
        if not self.lowest.feasible and (certificate is None or certificate.squares > 1.001 * self.lowest.squares):
            yield from self.restore(self.lowest.x, self.options.max_inner_iterations)

    def is_cheap(self) -> bool:
        entries = self.program.n + self.program.jacobian_size + self.program.hessian_size
        return self.run.monitor.iterations * entries < RESTART_WORK

    def restore(self, x: Vector, budget: int, solver: BoxSolver | None = None) -> Iterator[Status]:
        """The feasibility phase, and again from beside a saddle point of the violation."""
        if not self.options.feasibility_phase:
            return
        run, solver, budget = (
            self.run,
            solver or self.projected_solver(0),
            min(budget, self.options.max_inner_iterations),
        )
        status = seek_feasibility(run, solver, x, budget)
        if status == Status.INFEASIBLE and not self.program.model.linear_constraints:
            for other in list(ways_down(run)):
                if seek_feasibility(run, solver, other, budget) == Status.SOLVED:
                    break
        yield self.reviewed(Status.STALLED if status == Status.SOLVED else status)

    def accelerate(self) -> bool:
        accelerator = self.run.toolbox.accelerator
        accelerator.configure(self.run.monitor, True)
        return accelerator.run(self.options.acceleration_iterations, True)

    def inside(self, x: Vector | None, warm_weight: float | None = None, penalty: float = FIRST_PENALTY) -> Status:
        """Interior steps from x, or from the state's point and multipliers."""
        if not self.go_to(x) or (self.program.model.constant_objective and self.state.feasible):
            return self.reviewed(Status.STALLED)
        subproblems = InteriorSubproblems(self.run, penalty, warm_weight)
        return self.reviewed(OuterLoop(self.run, subproblems).solve() if subproblems.entered else Status.STALLED)

    def on_faces(self, x: Vector | None, penalty: float | None = None) -> Status:
        """Active-set steps from x, or from the state's point and multipliers."""
        if not self.go_to(x):
            return Status.STALLED
        subproblems = ActiveSetSubproblems(self.run, self.projected_solver(0))
        if penalty:
            self.state.penalty = min(penalty, 1e6)  # an interior run's would make these steps crawl
        return self.reviewed(OuterLoop(self.run, subproblems).solve())

    def on_box(self, face_change_limit: int) -> Status:
        solver = self.projected_solver(face_change_limit)
        return solve_on_box(self.run, solver, 0.0, self.options.max_box_iterations)

    def go_to(self, x: Vector | None) -> bool:
        untouched = x is self.start and not self.run.monitor.iterations and not self.run.loops
        return x is None or untouched or self.run.go_to(x)

    def projected_solver(self, face_change_limit: int) -> ProjectedSolver:
        solver = self.run.toolbox.projected_solver
        solver.face_change_limit = face_change_limit
        return solver

    def reviewed(self, status: Status) -> Status:
        """An attempt that did not settle has still succeeded if it passed the paper's test, and units didn't mislead.

        With a constant objective, every feasible point is a solution, with multipliers 0.
        """
        run, nearest, state = self.run, self.run.monitor.nearest, self.state
        if self.program.model.constant_objective and self.lowest.feasible:
            solved, run.solution = run.go_to(self.lowest.x), None
        elif status not in FINAL and nearest.converged and not run.beats(nearest.objective):
            solved = (
                run.go_to(nearest.x, nearest.multipliers)
                and state.converged
                and (status == Status.STALLED or state.gap <= 1e-4 * state.objective_size)
            )
        else:
            return status
        if solved:
            run.keep_solution()
        return Status.SOLVED if solved else status

    def leave_saddles(self) -> Status:
        """Go on from a KKT point that is no minimiser, or from a lower point that was passed, while that gains."""
        run = self.run
        for _ in range(MOST_ESCAPES):
            known = run.solution
            assert known is not None
            lower = lower_point(run)
            if lower is not None:
                clearly_lower = known.objective - 1e-4 * self.state.objective_size / self.program.objective_scale
                status = self.descend() if run.go_to(lower, known.multipliers) else Status.STALLED
                if not (self.lowest.feasible and self.lowest.objective < clearly_lower):
                    return Status.SOLVED
                if run.solution is known or status != Status.SOLVED:
                    run.solution = None
                    return Status.STALLED if status == Status.SOLVED else status
                continue
            passed_by = [self.lowest.x.copy()] if run.beats(known.objective) else []
            for x in [*ways_down(run), *passed_by]:
                if run.go_to(x, known.multipliers) and self.descend() == Status.UNBOUNDED:
                    return Status.UNBOUNDED
                if run.solution is not None and run.solution.objective < known.objective - 1e-8 * abs(known.objective):
                    break
            else:
                return Status.SOLVED
        if lower is not None:
            run.solution = None
        return Status.SOLVED if lower is None else Status.STALLED

    def descend(self) -> Status:
        if self.program.m == 0 and self.may_use_faces:
            return self.on_box(0)
        return self.inside(None, WARM_WEIGHT) if self.may_go_inside else self.on_faces(None)
