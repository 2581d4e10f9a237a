"""The linear system behind every step:

    [ H + diag(diagonal) + shift·I    Jᵀ               ] [dx]
    [ J                               −diag(softness)  ] [dy] = right

Held variables and dropped rows get 0 in the solution. Vectors have n + m entries.
"""

from libc.math cimport NAN

from algencan.core.vectors cimport fill


cdef class NewtonSystem(Part):
    """Evaluate the program's Hessian and fill `diagonal` and `softness`; then `assemble`, and `solve_shifted`."""

    def __init__(self, Program program):
        Part.__init__(self, program)
        self.shift = NAN
        self.diagonal, self.softness = program.memory.doubles(self.n), program.memory.doubles(self.m)

    def prepare(self):
        """Forget the last solve. Returns False if the pattern leaves out a variable that is no longer fixed."""
        self.factorizations, self.products, self.seconds, self.shift = 0, 0, 0, NAN
        return True

    cdef int assemble(self, const double* jacobian) except -1 nogil:
        self.jacobian, self.shift, self.assembled_at = jacobian, NAN, self.program.derivative_count
        self.metric = NULL
        return 0

    cdef int solve_shifted(self, double shift, const double* right, double* solution) except -1 nogil:
        """Solve if H + diagonal + shift + Jᵀ softness⁻¹ J is positive definite, and return whether it is."""
        raise NotImplementedError

    cdef int solve(self, const double* right, double* solution) except -1 nogil:
        """Solve again with the last matrix. Returns whether the solution is usable."""
        raise NotImplementedError

    cdef void hessian_diagonal(self, const double* jacobian, double* entries) noexcept nogil:
        """The diagonal of H + Jᵀ softness⁻¹ J."""
        cdef double weight
        cdef int i, j, k
        fill(self.n, 0, entries)
        for j in range(self.n):
            k = self.program.hessian_start[j]
            if k < self.program.hessian_start[j + 1] and self.program.hessian_row[k] == j:
                entries[j] = self.program.hessian[k]
        for i in range(self.m):
            weight = 1 / self.softness[i]
            if weight != 0:
                for k in range(self.row_start[i], self.row_start[i + 1]):
                    entries[self.column[k]] += weight * jacobian[k] * jacobian[k]
