from algencan.linalg.watch cimport Watch


cdef enum Outcome:
    FACTORIZED = 0      # the inertia is known; `solve` may be called if `zero` is 0
    WRONG_INERTIA = 1   # given up: more negative pivots than allowed, or a value that is not finite


cdef class Factorizer:
    # Factorises symmetric matrices of one pattern: the lower triangle by columns, rows ascending, diagonal present.
    cdef readonly int size
    cdef readonly int positive, negative, zero
    cdef readonly double predicted_flops, predicted_entries
    cdef public Watch watch

    cdef object arrays
    cdef const int* column_start
    cdef const int* row_index
    cdef const double* values
    cdef double* scale
    cdef double* work

    # `values` must stay unchanged until the last `solve`. Returns an Outcome.
    cdef int factorize(self, const double* values, int most_negative) except -1 nogil
    # Overwrites `vector` with the solution. Refines it until the backward error is at most `tolerance` (INFINITY:
    # no residual is computed), with stricter pivots if need be. Returns 0, or 1 if that accuracy was not reached.
    cdef int solve(self, double* vector, double tolerance) except -1 nogil

    cdef int decompose(self, int most_negative) except -1 nogil
    cdef int substitute(self, double* vector) except -1 nogil
