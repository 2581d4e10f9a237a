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
    cdef int* hessian_place     # of each entry among `values`, which have a spare place for those that are left out
    cdef int* jacobian_place
    cdef int* by_column_start   # the Jacobian by columns: each entry's row, and its position in the values
    cdef int* by_column_row
    cdef int* by_column_entry
    cdef int* position
    cdef object by_column       # owns these four, which only folding needs once the pattern is made
    cdef double* values
    cdef double* unshifted
    cdef double* target
    cdef double* vector

    cdef int gather(self, int j, int* rows) noexcept nogil
    cdef int build_pattern(self) except -1
    cdef void place_column(self, int j, int spare) noexcept nogil
    cdef void fold_rows(self) noexcept nogil
    cdef void clear_held(self) noexcept nogil
    cdef int factorize(self, double shift) except -1 nogil
    cdef void unfold(self, const double* right, double* solution) noexcept nogil
