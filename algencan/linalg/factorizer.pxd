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

    cdef readonly long long decompositions, substitutions
    cdef public double negligible  # a scaled column with no larger entry is a zero pivot
    cdef object arrays
    cdef const int* column_start
    cdef const int* row_index
    cdef const double* values
    cdef int most_negative
    cdef bint solvable
    cdef double* scale
    cdef double* residual
    cdef double unrefined_error  # the largest backward error that these factors have been seen to make, or 0

    # `values` must stay unchanged until the last `solve`. Returns an Outcome. With `most_negative` 0, a singular
    # matrix is WRONG_INERTIA too.
    cdef int factorize(self, const double* values, int most_negative) except -1 nogil
    # `solution` is not `target`. It is refined until the backward error is at most `tolerance` (INFINITY:
    # no residual is computed), with stricter pivots if need be. Returns 0, or 1 if that accuracy was not reached.
    cdef int solve(self, const double* target, double* solution, double tolerance) except -1 nogil
    # Forgets what earlier matrices have taught, so that the same sequence of matrices gives the same bits again.
    cpdef reset(self)

    cdef double refine(self, const double* target, double* solution, double tolerance) except -1 nogil
    # What each factoriser implements: factorise the scaled `values`; solve once, maybe in place; factorise them again
    # with stricter pivots, given the error that refinement has left, and return whether that was done.
    cdef int decompose(self) except -1 nogil
    cdef int substitute(self, const double* target, double* solution) except -1 nogil
    cdef bint tighten(self, double error) except -1 nogil
