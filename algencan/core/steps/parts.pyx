"""The parts of an inner iteration, one by one, so that benchmarks can time them from Python."""

from libc.math cimport INFINITY

from algencan.core.steps.box cimport BoxSolver
from algencan.core.systems.direct cimport DirectSystem


cdef class Parts:
    """Works at the iterate of a box solver that has run, and leaves that iterate as it is."""

    cdef BoxSolver solver
    cdef DirectSystem system

    def __init__(self, BoxSolver solver):
        self.solver, self.system = solver, solver.system
        solver.begin()
        solver.newton_direction()

    def values(self):
        # Two points in turn, so that the model can't reuse its last work.
        self.solver.search.begin()
        self.solver.search.try_step(self.solver.direction, 1e-3)
        self.solver.program.evaluate(&self.solver.iterate.point)

    def derivatives(self):
        self.solver.program.differentiate(&self.solver.iterate.point)

    def hessian(self):
        self.solver.program.evaluate_hessian(&self.solver.iterate.point, self.solver.iterate.y)

    def projected_gradient(self):
        self.solver.iterate.measure()

    def assembly(self):
        self.system.assemble(self.solver.iterate.point.jacobian)

    def factorization(self):
        return self.system.factorize(self.solver.shift)

    def solve(self):
        return self.system.solve(self.solver.right, self.solver.direction)

    def line_search(self):
        self.solver.newton_search()
        return self.solver.search.best_value < INFINITY
