"""The compiled parts that one model needs, each made on first use and kept for later solves."""

from libc.math cimport sqrt

import weakref
from functools import partial

from algencan.core.steps.acceleration import Accelerator
from algencan.core.steps.adaptive import AdaptiveSolver
from algencan.core.steps.box import BoxSolver
from algencan.core.steps.curvature import CurvatureCheck
from algencan.core.systems.hybrid import HybridSystem
from algencan.core.systems.iterative import IterativeSystem
from algencan.core.steps.projected import ProjectedSolver
from algencan.core.steps.roots import RootFinder

# The operations of a factorisation, counted in products with the matrix. From the first figure on, conjugate gradients
# are tried first. From the second, they alone are used.
cdef double DEAR = 2000, UNAFFORDABLE = 100_000
# How much faster a factorisation does its operations than a product.
cdef double DENSE_SPEED = 10
# Below this many operations, a factorisation is too cheap to be worth a choice.
cdef double CHEAP_FLOPS = 1e6
cdef double FEW_PRODUCTS = 100  # nor is one that costs less than this many products
cdef int SHORT_ROW = 100  # a row of up to this many entries, or up to
cdef double DENSE_ROW = 10  # this times √n, is folded into the Hessian without filling it
cdef double SCATTERING = 4  # how much slower folding does its operations than a factorisation
cdef double CHEAP_PRECONDITIONER = 0.1  # the share of the factorisation's cost that a preconditioner may have
cdef double MOST_PRODUCTS = 1000  # a system that needs more is too ill-conditioned for conjugate gradients


def system_of(toolbox):
    """Through a weak reference, since a circle would keep large factors alive until the next collection."""
    return (<Toolbox> toolbox()).augmented_system()


cdef class Toolbox:
    def __init__(self, Iterate iterate, options):
        self.iterate, self.program, self.options, self.systems = iterate, iterate.program, options, []
        self.entries = <double> self.program.n + self.program.jacobian_size + self.program.hessian_size

    cdef bint serves(self, options) except -1:
        """Whether a new solve can use these systems. Resets their counts."""
        for name in "linear_solver", "newton_system", "threads", "memory_limit":
            if getattr(options, name) != getattr(self.options, name):
                return False
        return all([system.prepare() for system in self.systems])

    @property
    def paper_solver(self):
        if self._paper_solver is None:
            self._paper_solver = BoxSolver(self.iterate, self.box_system)
        return self._paper_solver

    @property
    def projected_solver(self):
        if self._projected_solver is None:
            self._projected_solver = ProjectedSolver(self.iterate, self.box_system)
        return self._projected_solver

    @property
    def interior_solver(self):
        if self._interior_solver is None:
            self._interior_solver = AdaptiveSolver(self.iterate, self.augmented_system())
        return self._interior_solver

    @property
    def root_finder(self):
        if self._root_finder is None:
            self._root_finder = RootFinder(
                self.iterate, partial(system_of, weakref.ref(self)), self.options.linear_solver == "auto")
            self.systems.append(self._root_finder)
        return self._root_finder

    @property
    def accelerator(self):
        if self._accelerator is None:
            self._accelerator = Accelerator(self.iterate, self.augmented_system())
        return self._accelerator

    @property
    def curvature_check(self):
        if self._curvature_check is None:
            self._curvature_check = CurvatureCheck(self.iterate, self.augmented_system())
        return self._curvature_check

    @property
    def box_system(self):
        if self._box_system is None:
            self._box_system = self.choose_box_system()
        return self._box_system

    cdef NewtonSystem augmented_system(self):
        if self._augmented_system is None:
            self._augmented_system = self.adopt(self.augmented_matrix())
        return self._augmented_system

    cdef NewtonSystem choose_box_system(self):
        """Section 5.2's choice, by predicted cost. A dense row is never folded into the Hessian."""
        choice = self.options.newton_system
        if self.program.m == 0 or choice == "augmented":
            return self.augmented_system()
        cdef int i, length, longest = max(SHORT_ROW, <int> (DENSE_ROW * sqrt(self.program.n))), folded = 0
        cdef double folding_flops = 0, flops
        for i in range(self.program.m):
            length = self.program.row_start[i + 1] - self.program.row_start[i]
            if length <= longest:
                folded += 1
                folding_flops += <double> length * length
        if choice == "auto" and (folded == 0 or folding_flops > FEW_PRODUCTS * max(CHEAP_FLOPS, self.entries)):
            return self.augmented_system()
        hessian = self.matrix(longest)
        if choice == "auto" and hessian is not None:
            flops = hessian.factorizer.predicted_flops + SCATTERING * folding_flops
            augmented = self.augmented_matrix() if flops > CHEAP_FLOPS + FEW_PRODUCTS * self.entries else None
            if augmented is not None and augmented.factorizer.predicted_flops < flops:
                return self.augmented_system()
        return self.adopt(hessian)

    cdef DirectSystem augmented_matrix(self):
        if not self.augmented_analysed:
            self._augmented_matrix = self.matrix(0)
            self.augmented_analysed = True
        return self._augmented_matrix

    cdef DirectSystem matrix(self, int fold_length):
        """The analysed matrix, or None where conjugate gradients are asked for or would do better."""
        solver = self.options.linear_solver
        if solver == "cg":
            return None
        system = DirectSystem(self.program, fold_length, solver=solver, threads=self.options.threads)
        return system if solver != "auto" or self.is_affordable(system) else None

    cdef double cost(self, DirectSystem system) noexcept:
        return system.factorizer.predicted_flops / (2 * self.entries)

    cdef bint is_affordable(self, DirectSystem system) except -1:
        fits = 8 * system.factorizer.predicted_entries <= <double> self.options.memory_limit
        return fits and self.cost(system) <= UNAFFORDABLE

    cdef NewtonSystem adopt(self, DirectSystem matrix):
        cdef NewtonSystem system = matrix
        if matrix is None:
            rows = self.rows_alone()
            system = IterativeSystem(self.program, rows if rows is not None and self.is_affordable(rows) else None)
        elif self.program.model.has_hessian_operator:
            system = IterativeSystem(self.program, matrix)
        elif self.options.linear_solver == "auto" and self.cost(matrix) > DEAR:
            system = self.iterative_first(matrix)
        self.systems.append(system)
        return system

    cdef NewtonSystem iterative_first(self, DirectSystem matrix):
        """That pays only if the Hessian is what fills the factor, since the preconditioner keeps the constraints."""
        if self.program.hessian_size <= self.program.n:
            return matrix
        rows = self.rows_alone()
        if rows is not None and self.cost(rows) > CHEAP_PRECONDITIONER * self.cost(matrix):
            return matrix
        allowance = min(self.cost(matrix) / DENSE_SPEED, MOST_PRODUCTS)
        return HybridSystem(IterativeSystem(self.program, rows), matrix, allowance)

    cdef DirectSystem rows_alone(self):
        return DirectSystem(self.program, 0, False, threads=self.options.threads) if self.program.m else None
