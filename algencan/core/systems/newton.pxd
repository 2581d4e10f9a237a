from algencan.core.program cimport Part, Program


cdef class NewtonSystem(Part):
    cdef double* diagonal       # added to the Hessian; INFINITY holds a variable where it is
    cdef double* softness       # the lower right block, negated; INFINITY drops a row
    cdef double* metric         # the shift adds shift · metric to the diagonal; NULL stands for ones
    cdef const double* jacobian
    cdef public long long factorizations
    cdef public double seconds
    cdef double shift           # of the last `solve_shifted` that succeeded; NaN when there is none to reuse
    cdef long long assembled_at  # the count of derivative evaluations at the last `assemble`
    cdef long long products     # with the matrix, by iterative solves
    # The relative residual at which an iterative solve may stop. A direct one is refined far lower, but for INFINITY.
    cdef double accuracy

    cdef int assemble(self, const double* jacobian) except -1 nogil
    cdef int solve_shifted(self, double shift, const double* right, double* solution) except -1 nogil
    cdef int solve(self, const double* right, double* solution) except -1 nogil
    cdef void hessian_diagonal(self, const double* jacobian, double* entries) noexcept nogil


cdef inline double shift_at(NewtonSystem system, double shift, int j) noexcept nogil:
    return shift if system.metric == NULL else shift * system.metric[j]
