from algencan.core.steps.stepper cimport Stepper


cdef struct Step:
    double* entries         # dx of the free variables, and the new y
    int* side               # -1 or +1 for a variable or a row on its lower or upper limit, 0 if it is free
    const double* jump      # dx of the other variables
    const double* force     # on each variable, before the step
    const double* damping   # the proximal terms of a free variable, and of an active row
    double softness


cdef class Pivoting(Stepper):
    cdef Step step
    cdef double* present    # the unknowns on the way, and at its end for the present sides
    cdef double* target
    cdef double* least      # the limits of the variables, and then of the rows
    cdef double* most
    cdef double* columns    # for each pivot, how all unknowns changed with its new one
    cdef int* pivots
    cdef int count, budget, obstacles

    cdef int settle(self, Step step) except -1 nogil
    cdef int begin(self) except -1 nogil
    cdef int go_to_obstacle(self) noexcept nogil
    cdef int pivot(self, int k) except -1 nogil
    cdef int response(self, int k, double* column) except -1 nogil
    cdef int unknowns(self, double* entries) except -1 nogil
    cdef int multiply(self, const double* vector, double* product) except -1 nogil
    cdef bint is_left_out(self, int k) noexcept nogil
