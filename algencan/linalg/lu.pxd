from algencan.linalg.watch cimport Watch


cdef class SparseLU:
    cdef readonly double predicted_flops
    cdef int rows, columns, capacity
    cdef list arrays
    cdef Watch watch
    cdef const int* order       # the columns that take part, as they are eliminated
    cdef const int* start       # the matrix by columns: each entry's row, and its place among the values
    cdef const int* row
    cdef const int* place
    cdef const int* row_length
    cdef int* pivot_row         # of each step
    cdef int* step_of           # each row; -1 until it is a pivot row, which a surplus row never becomes
    cdef int* upper_start       # step k has its entries of U from here on, then its pivot, and then those of L
    cdef int* lower_start
    cdef int* index
    cdef double* entry
    cdef int* visited
    cdef int* stack
    cdef int* next_entry
    cdef int* reached
    cdef double* work

    cdef int grow(self, int used) except -1
    cdef int factorize(self, const double* values, const double* weights, const double* sizes) except -1 nogil
    cdef int reach(self, int step) noexcept nogil
    cdef int choose_pivot(self, int step, int first) noexcept nogil
    cdef void solve(self, double* right, double* solution) noexcept nogil
