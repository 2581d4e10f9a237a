"""Conjugate gradients for as long as they are cheaper than a factorisation, which is dear but never fails."""

from algencan.core.systems.direct cimport DirectSystem
from algencan.core.systems.newton cimport NewtonSystem


cdef class HybridSystem(NewtonSystem):
    """Changes to `direct` for good once `iterative` has overdrawn its `allowance` of products for each matrix."""

    cdef readonly NewtonSystem current
    cdef NewtonSystem iterative, direct
    cdef double allowance, debt

    def __init__(self, NewtonSystem iterative, DirectSystem direct, double allowance):
        NewtonSystem.__init__(self, direct.program)
        self.current = self.iterative = iterative
        self.direct, self.allowance, self.accuracy = direct, allowance, iterative.accuracy
        iterative.diagonal = direct.diagonal = self.diagonal
        iterative.softness = direct.softness = self.softness

    def prepare(self):
        self.current, self.debt = self.iterative, 0
        return NewtonSystem.prepare(self) and self.iterative.prepare() and self.direct.prepare()

    cdef int assemble(self, const double* jacobian) except -1 nogil:
        NewtonSystem.assemble(self, jacobian)
        if self.debt > 2 * self.allowance and self.current is not self.direct:
            with gil:
                self.current = self.direct
        return self.current.assemble(jacobian)

    cdef int solve_shifted(self, double shift, const double* right, double* solution) except -1 nogil:
        self.current.metric, self.current.accuracy = self.metric, self.accuracy
        self.debt = max(0.0, self.debt - self.allowance)
        return self.account(self.current.solve_shifted(shift, right, solution))

    cdef int solve(self, const double* right, double* solution) except -1 nogil:
        self.current.accuracy = self.accuracy
        return self.account(self.current.solve(right, solution))

    cdef int account(self, int outcome) noexcept nogil:
        self.shift, self.seconds = self.current.shift, self.iterative.seconds + self.direct.seconds
        self.factorizations = self.iterative.factorizations + self.direct.factorizations
        self.debt += self.iterative.products
        self.iterative.products = 0
        return outcome
