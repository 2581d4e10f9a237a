from algencan.core.systems.newton cimport NewtonSystem
from algencan.linalg.factorizer cimport Factorizer


cdef class DirectSystem(NewtonSystem):
    cdef readonly Factorizer factorizer
    cdef readonly int kept_count
    cdef readonly object column_start, row_index
    cdef bint with_hessian, folding
    cdef int* place             # of each constraint in the matrix, or -1 when it is folded into the Hessian
    cdef int* absent            # whether a variable was fixed when the pattern was made
    cdef int* start
    cdef int* index
    cdef int* by_column_start   # the Jacobian by columns: each entry's row, and its position in the values
    cdef int* by_column_row
    cdef int* by_column_entry
    cdef int* position
    cdef double* values
    cdef double* unshifted
    cdef double* vector

    cdef int gather(self, int j, int* rows) noexcept nogil
    cdef int build_pattern(self) except -1
    cdef void assemble_column(self, int j) noexcept nogil
    cdef int factorize(self, double shift) except -1 nogil
