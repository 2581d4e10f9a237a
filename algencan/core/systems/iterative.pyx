"""The Newton system by preconditioned truncated conjugate gradients, for huge problems and Hessian operators."""

from libc.math cimport INFINITY, NAN, fabs

from algencan.core.systems.direct cimport DirectSystem
from algencan.core.systems.newton cimport NewtonSystem, shift_at
from algencan.core.program cimport Program
from algencan.core.vectors cimport all_finite, copy, dot, fill
from algencan.linalg.watch cimport now

cdef int MOST_ITERATIONS = 2000, SWEEPS = 5, SPARE = 20  # n steps would do but for rounding; fewer still descend
cdef double ACCURACY = 1e-8  # for callers that state none
cdef double LEAST_PIVOT = 1e-8  # of the mean: it stands in for a diagonal entry of 0


cdef class IterativeSystem(NewtonSystem):
    """Conjugate gradients on H + diagonal + shift + Jᵀ softness⁻¹ J.

    The preconditioner is that matrix with a simpler H, factorised with its rows kept, so that a large penalty does no
    harm; or, without one, the matrix's diagonal. Every vector carries its dy = softness⁻¹ J dx in its last m entries.
    Negative curvature counts as a wrong inertia.
    """

    cdef DirectSystem preconditioner
    cdef double* pivots
    cdef double* residual
    cdef double* smoothed
    cdef double* direction
    cdef double* product

    def __init__(self, Program program, DirectSystem preconditioner=None):
        NewtonSystem.__init__(self, program)
        cdef int size = self.n + self.m
        self.preconditioner, self.accuracy = preconditioner, ACCURACY
        self.pivots, self.product = program.memory.doubles(self.n), program.memory.doubles(self.n)
        self.residual, self.smoothed = program.memory.doubles(size), program.memory.doubles(size)
        self.direction = program.memory.doubles(size)

    def prepare(self):
        return NewtonSystem.prepare(self) and (self.preconditioner is None or self.preconditioner.prepare())

    cdef int assemble(self, const double* jacobian) except -1 nogil:
        cdef double mean = 0
        cdef int j
        NewtonSystem.assemble(self, jacobian)
        if self.preconditioner is None:
            self.hessian_diagonal(jacobian, self.pivots)
        else:
            fill(self.m, INFINITY, self.residual)
            self.softness, self.residual = self.residual, self.softness
            self.hessian_diagonal(jacobian, self.pivots)
            self.softness, self.residual = self.residual, self.softness
        for j in range(self.n):
            mean += fabs(self.pivots[j]) / self.n
        if self.preconditioner is not None and self.preconditioner.with_hessian:
            # The explicit part of H is in the factor. It only needs a stand-in for an operator where it has nothing.
            for j in range(self.n):
                self.pivots[j] = self.diagonal[j] + (0 if self.pivots[j] else mean or 1)
        else:
            for j in range(self.n):
                self.pivots[j] = self.diagonal[j] + (fabs(self.pivots[j]) or LEAST_PIVOT * (mean or 1))
        if self.preconditioner is not None:
            copy(self.n, self.pivots, self.preconditioner.diagonal)
            copy(self.m, self.softness, self.preconditioner.softness)
            self.preconditioner.assemble(jacobian)
        return self.program.watch.check()

    cdef int solve_shifted(self, double shift, const double* right, double* solution) except -1 nogil:
        cdef double started = now()
        cdef bint usable = True
        self.shift = shift
        if self.preconditioner is not None:
            self.factorizations += 1
            self.preconditioner.metric = self.metric
            usable = self.preconditioner.factorize(shift)
            self.seconds += now() - started
        if usable and self.solve(right, solution):
            return True
        self.shift = NAN
        return False

    cdef int precondition(self, const double* right, double* solution) except -1 nogil:
        cdef int i, j, n = self.n
        if self.preconditioner is not None:
            return self.preconditioner.solve(right, solution)
        for j in range(n):
            solution[j] = right[j] / (self.pivots[j] + shift_at(self, self.shift, j))
        for i in range(self.m):
            solution[n + i] = -right[n + i]
        self.program.add_product(self.jacobian, solution, solution + n)
        for i in range(self.m):
            solution[n + i] /= self.softness[i]
        return True

    cdef int multiply(self, const double* vector) except -1 nogil:
        """Set `product` to the first block row times `vector`."""
        cdef int j
        self.products += 1
        self.program.hessian_product(vector, self.product)
        self.program.add_transposed_product(self.jacobian, vector + self.n, self.product)
        for j in range(self.n):
            if self.diagonal[j] == INFINITY:
                self.product[j] = 0
            else:
                self.product[j] += (self.diagonal[j] + shift_at(self, self.shift, j)) * vector[j]
        return 0

    cdef int solve(self, const double* right, double* solution) except -1 nogil:
        cdef double started = now()
        cdef int j, n = self.n
        # Start from a solution of the second block row, which every step then keeps.
        fill(n, 0, self.residual)
        copy(self.m, right + n, self.residual + n)
        self.precondition(self.residual, solution)
        self.multiply(solution)
        fill(self.m, 0, self.residual + n)
        for j in range(n):
            self.residual[j] = 0 if self.diagonal[j] == INFINITY else right[j] - self.product[j]
        cdef bint convex = self.advance(solution)
        self.seconds += now() - started
        return convex and all_finite(n + self.m, solution)

    cdef int advance(self, double* solution) except -1 nogil:
        cdef int j, _iteration, n = self.n, size = self.n + self.m
        cdef double energy, previous = INFINITY, goal = -1, curvature, length
        fill(size, 0, self.direction)
        for _iteration in range(min(MOST_ITERATIONS, SPARE + SWEEPS * <long long> n)):
            self.program.watch.check()
            self.precondition(self.residual, self.smoothed)
            energy = dot(n, self.residual, self.smoothed)
            if goal < 0:
                goal = self.accuracy * self.accuracy * energy
            elif not energy > goal:
                break
            for j in range(size):
                self.direction[j] = self.smoothed[j] + energy / previous * self.direction[j]
            if not energy > 0:
                # The residual lies in the span of the rows, so it belongs to dy alone.
                for j in range(n, size):
                    solution[j] += self.smoothed[j]
                break
            self.multiply(self.direction)
            curvature = dot(n, self.direction, self.product)
            if not curvature > 0:
                return False
            length, previous = energy / curvature, energy
            for j in range(size):
                solution[j] += length * self.direction[j]
            for j in range(n):
                self.residual[j] -= length * self.product[j]
        return True
