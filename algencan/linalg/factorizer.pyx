"""What all factorisers share: scaling and iterative refinement."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN

from algencan.linalg.arrays cimport doubles, integers, zero_doubles
from algencan.linalg.kernels cimport Pattern, backward_error, scale_by_diagonal, scale_by_entries

cnp.import_array()

cdef int MOST_REFINEMENTS = 10
# Refinement that has stalled below this has reached rounding errors, which stricter pivots would not remove.
cdef double ROUNDING_LEVEL = 1e-14


cdef inline Pattern pattern_of(Factorizer factorizer) noexcept nogil:
    return Pattern(factorizer.size, factorizer.column_start, factorizer.row_index)


cdef class Factorizer:
    def __init__(self, int size, column_start, row_index, Watch watch):
        self.size = size
        self.watch = watch
        self.negligible = 1e-20
        work = zero_doubles(2 * <cnp.npy_intp> size)
        self.arrays = [column_start, row_index, work, None]
        self.column_start = integers(column_start)
        self.row_index = integers(row_index)
        self.scale = doubles(work)
        self.residual = self.scale + size

    def factorize_array(self, cnp.ndarray values, int most_negative):
        """`factorize` for Python. Returns whether the matrix was factorised."""
        if values.size != self.column_start[self.size]:
            raise ValueError(f"expected {self.column_start[self.size]} values, not {values.size}")
        cdef const double* data = doubles(values)
        cdef int outcome
        self.arrays[3] = values
        with nogil:
            outcome = self.factorize(data, most_negative)
        return outcome == FACTORIZED

    def solve_array(self, cnp.ndarray vector, double tolerance):
        """`solve` for Python, in place. Returns whether the tolerance was met."""
        if vector.size != self.size:
            raise ValueError(f"expected a vector of {self.size} entries, not {vector.size}")
        if not self.solvable:
            raise ValueError("there is no factorisation to solve with")
        given = vector.copy()
        cdef double* data = doubles(vector)
        cdef const double* target = doubles(given)
        cdef int missed
        with nogil:
            missed = self.solve(target, data, tolerance)
        return not missed

    cdef int factorize(self, const double* values, int most_negative) except -1 nogil:
        self.values = values
        self.most_negative = most_negative
        self.solvable, self.unrefined_error = False, 0
        if most_negative > 0:
            scale_by_entries(pattern_of(self), values, self.scale)
        elif not scale_by_diagonal(pattern_of(self), values, self.scale):
            return WRONG_INERTIA
        self.solvable = self.decompose() == FACTORIZED
        return FACTORIZED if self.solvable else WRONG_INERTIA

    cdef int solve(self, const double* target, double* solution, double tolerance) except -1 nogil:
        cdef double error
        cdef int i
        if not self.solvable:
            for i in range(self.size):
                solution[i] = NAN
            return 1
        if tolerance == INFINITY:
            self.substitutions += 1
            return self.substitute(target, solution)
        while True:
            error = self.refine(target, solution, tolerance)
            if error <= max(tolerance, ROUNDING_LEVEL) or error == INFINITY or not self.tighten(error):
                return not error <= tolerance
            self.unrefined_error = 0

    cdef double refine(self, const double* target, double* solution, double tolerance) except -1 nogil:
        """Solves, and corrects the solution for as long as that helps. Returns its backward error."""
        cdef double error, previous = INFINITY
        cdef int i, steps = 0
        self.substitute(target, solution)
        while True:
            error = backward_error(pattern_of(self), self.values, self.scale, target, solution, self.residual)
            self.unrefined_error = max(self.unrefined_error, error)
            steps += 1
            if error <= tolerance or not error < 0.25 * previous or steps > MOST_REFINEMENTS:
                self.substitutions += steps
                return error
            if self.predicted_entries > 1e6 and self.watch is not None:
                self.watch.check()
            previous = error
            self.substitute(self.residual, self.residual)
            for i in range(self.size):
                solution[i] += self.residual[i]

    cpdef reset(self):
        self.solvable = False

    cdef int decompose(self) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int substitute(self, const double* target, double* solution) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef bint tighten(self, double error) except -1 nogil:
        return False
