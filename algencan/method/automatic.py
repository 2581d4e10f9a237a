"""The default strategy: which subproblem solver goes first, and when the other takes over."""

from algencan.method.feasibility import seek_feasibility
from algencan.method.outer import OuterLoop
from algencan.method.paper import solve_on_box
from algencan.method.run import Run
from algencan.method.saddles import ways_down
from algencan.method.subproblems import ActiveSetSubproblems, InteriorSubproblems
from algencan.status import Status

FINAL = Status.SOLVED, Status.UNBOUNDED
# On a box, active-set steps give way to interior ones after this many changes of face.
FACE_CHANGES = 20
WARM_WEIGHT = 1e-5
MOST_ESCAPES = 10


class Automatic:
    def __init__(self, run: Run) -> None:
        self.run, self.state, self.options, self.program = run, run.state, run.options, run.state.program
        self.may_go_inside = run.options.strategy != "active-set"
        self.may_use_faces = run.options.strategy != "interior"

    def solve(self) -> Status:
        status = self.resume() if self.run.start.multipliers is not None else self.descend()
        return self.leave_saddles() if status == Status.SOLVED else status

    def resume(self) -> Status:
        """From a warm start: Newton steps on the KKT system, then interior steps with a small barrier, then as if cold."""
        run = self.run
        if self.state.settled or self.program.m and self.options.acceleration and self.accelerate():
            run.keep_solution()
            if not self.state.sharpen() or self.state.settled:
                return Status.SOLVED
        if self.program.m:
            status = self.inside(WARM_WEIGHT) if self.may_go_inside else self.on_faces(run.warm_penalty)
            if status in FINAL:
                return status
            run.go_to(run.start.x)
        return self.descend()

    def accelerate(self) -> bool:
        accelerator = self.run.toolbox.accelerator
        accelerator.configure(self.run.monitor, True)
        return accelerator.run(self.options.acceleration_iterations)

    def descend(self) -> Status:
        return self.with_constraints() if self.program.m else self.with_bounds()

    def with_bounds(self) -> Status:
        if not self.may_use_faces:
            return self.inside()
        status = self.on_box(FACE_CHANGES if self.may_go_inside else 0)
        if status == Status.ITERATION_LIMIT and self.may_go_inside and self.program.bound_count:
            status = self.inside()
            if status not in FINAL and self.run.go_to(self.run.monitor.lowest.x):
                status = self.on_box(0)
        return status

    def with_constraints(self) -> Status:
        run, lowest, start = self.run, self.run.monitor.lowest, self.state.x
        first = self.inside if self.may_go_inside else self.on_faces
        status = first()
        if status not in FINAL and not lowest.feasible and self.options.feasibility_phase:
            status = self.restore(lowest.x.copy())
            if status == Status.INFEASIBLE and self.program.model.linear_constraints:
                return status
            if status == Status.SOLVED:
                status = first()
        if status not in FINAL and self.program.model.constant_objective:
            return self.restore(start) if self.options.feasibility_phase else status
        if status not in FINAL and self.may_use_faces and self.may_go_inside:
            if lowest.feasible and run.go_to(lowest.x, lowest.multipliers):
                status = self.on_faces()
            if status not in FINAL and run.go_to(start):
                status = self.on_faces()
            if status not in FINAL and not lowest.feasible and self.options.feasibility_phase:
                status = self.restore(self.state.x)
                if status == Status.SOLVED:
                    status = first()
        return status

    def inside(self, weight: float | None = None) -> Status:
        if self.program.model.constant_objective and self.state.feasible:
            return self.accept_feasible()
        subproblems = InteriorSubproblems(self.run, weight)
        status = OuterLoop(self.run, subproblems).solve() if subproblems.entered else Status.STALLED
        return self.reviewed(status)

    def on_faces(self, penalty: float | None = None) -> Status:
        solver = self.run.toolbox.projected_solver
        solver.face_change_limit = 0
        subproblems = ActiveSetSubproblems(self.run, solver)
        self.state.penalty = min(penalty, 1e6) if penalty else self.state.penalty
        return self.reviewed(OuterLoop(self.run, subproblems).solve())

    def on_box(self, face_change_limit: int) -> Status:
        solver = self.run.toolbox.projected_solver
        solver.face_change_limit = face_change_limit
        return solve_on_box(self.run, solver, 0.0, self.options.max_box_iterations)

    def restore(self, x) -> Status:
        solver = self.run.toolbox.projected_solver
        solver.face_change_limit = 0
        status = seek_feasibility(self.run, solver, x, self.options.max_inner_iterations)
        if status == Status.INFEASIBLE and not self.program.model.linear_constraints:
            for other in list(ways_down(self.run)):  # the violation may be at a saddle point
                if seek_feasibility(self.run, solver, other, self.options.max_inner_iterations) == Status.SOLVED:
                    status = Status.SOLVED
                    break
        return self.accept_feasible() if status == Status.SOLVED and self.program.model.constant_objective else status

    def accept_feasible(self) -> Status:
        """With a constant objective, every feasible point is a solution, with multipliers 0."""
        self.run.go_to(self.state.x)
        self.run.keep_solution()
        return Status.SOLVED

    def reviewed(self, status: Status) -> Status:
        """A run that could not settle has still succeeded if it passed the paper's test, and its units didn't mislead."""
        nearest, state = self.run.monitor.nearest, self.state
        if status in FINAL or not nearest.converged or not self.run.go_to(nearest.x, nearest.multipliers):
            return status
        if state.converged and (status == Status.STALLED or state.gap <= 1e-4 * state.objective_size):
            self.run.keep_solution()
            return Status.SOLVED
        return status

    def leave_saddles(self) -> Status:
        """Go on from a KKT point that is no minimiser, for as long as that leads to better ones."""
        run = self.run
        for _ in range(0 if self.program.model.constant_objective else MOST_ESCAPES):
            known = run.solution
            for x in ways_down(run):
                if run.go_to(x, known.multipliers):
                    status = self.on_box(0) if self.program.m == 0 else self.inside(1e-3) if self.may_go_inside else self.on_faces()
                    if status == Status.UNBOUNDED:
                        run.solution = None
                        return status
                if run.solution.objective < known.objective - 1e-8 * abs(known.objective):
                    break
            else:
                break
        return Status.SOLVED
