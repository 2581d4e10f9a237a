"""Sparse LU factors of a Jacobian, column by column with threshold pivots (Gilbert and Peierls 1988).

For a square system they cost a fraction of the symmetric factors, and stay accurate where those see only rounding.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from algencan.linalg.arrays cimport doubles, integers, transpose, zero_doubles, zero_integers
from algencan.linalg.ordering cimport Ordering

from algencan.linalg.ordering import Adjacency, by_minimum_degree

cnp.import_array()

cdef double THRESHOLD = 0.1, KEPT_THRESHOLD = 0.01  # of its column, for a pivot; and for the one of the last time
cdef double NEGLIGIBLE = 100 * DBL_EPSILON  # of what was subtracted from a column: a pivot this small is rounding
cdef int SMALL = 16  # up to this many columns, no ordering saves what it costs
cdef int SHORT_ROW = 50  # a row longer than this and √n would hide the others from the ordering; it is a late pivot


cdef class SparseLU:
    """Of a matrix by rows, on the columns whose `is_used` is not 0. Surplus rows are left out."""

    def __init__(self, row_start, column, is_used, Watch watch):
        cdef int m = len(row_start) - 1, n = len(is_used), count = integers(row_start)[m]
        self.arrays = [zero_integers(3 + 5LL * n + 2LL * count + 6LL * m), zero_doubles(m), None, None]
        cdef int* start = integers(self.arrays[0])
        cdef int* row = start + n + 2
        cdef int* place = row + count
        cdef int* row_length = place + count
        cdef int* order = row_length + m
        self.start, self.row, self.place, self.row_length, self.order = start, row, place, row_length, order
        self.step_of, self.visited, self.stack = order + n, order + n + m, order + n + 2 * m
        self.next_entry, self.reached, self.pivot_row = self.stack + m, self.stack + 2 * m, self.stack + 3 * m
        self.lower_start, self.upper_start = self.pivot_row + n, self.pivot_row + 2 * n
        self.rows, self.work, self.watch, self.capacity = m, doubles(self.arrays[1]), watch, count + m
        transpose(m, n, integers(row_start), integers(column), start, row, place)
        cdef int i, j, dense_rows = 0
        for i in range(m):
            row_length[i] = integers(row_start)[i + 1] - integers(row_start)[i]
            dense_rows += row_length[i] > max(SHORT_ROW, sqrt(n))
        cdef Ordering ordering = None
        if n > SMALL:
            ordering = by_minimum_degree(column_graph(self, integers(row_start), integers(column), n), watch)
            self.predicted_flops = ordering.tree.flops + dense_rows * (ordering.tree.entries + <double> dense_rows * n)
        for i in range(n):
            j = i if ordering is None else ordering.tree.order[i]
            order[self.columns], self.pivot_row[i] = j, -1
            self.columns += integers(is_used)[j] != 0
        self.grow(0)

    cdef int grow(self, int used) except -1:
        if self.capacity > 2**29:
            raise MemoryError("the LU factors have too many entries")
        self.capacity *= 2
        index, entry = zero_integers(self.capacity), zero_doubles(self.capacity)
        if used:
            memcpy(integers(index), self.index, used * sizeof(int))
            memcpy(doubles(entry), self.entry, used * sizeof(double))
        self.index, self.entry, self.arrays[2], self.arrays[3] = integers(index), doubles(entry), index, entry
        return 0

    cdef int factorize(self, const double* values, const double* weights, const double* sizes) except -1 nogil:
        """Of the matrix with weighted rows and sized columns. Returns whether its columns are independent."""
        cdef double* work = self.work
        cdef double value, largest, inverse
        cdef int step, i, k, t, first, pivot, used = 0
        for i in range(self.rows):
            self.step_of[i] = self.visited[i] = -1
            work[i] = 0
        for step in range(self.columns):
            first, largest = self.reach(step), 0
            while used + self.rows - first > self.capacity:
                with gil:
                    self.grow(used)
            for k in range(self.start[self.order[step]], self.start[self.order[step] + 1]):
                work[self.row[k]] = values[self.place[k]] * weights[self.row[k]] * sizes[self.order[step]]
            self.upper_start[step] = used
            for t in range(first, self.rows):
                i = self.reached[t]
                if self.step_of[i] >= 0 and work[i] != 0:
                    value, work[i] = work[i], 0
                    self.index[used], self.entry[used] = i, value
                    used += 1
                    for k in range(self.lower_start[self.step_of[i]], self.upper_start[self.step_of[i] + 1]):
                        work[self.index[k]] -= self.entry[k] * value
                        largest = max(largest, fabs(self.entry[k] * value) if self.step_of[self.index[k]] < 0 else 0)
            pivot = self.choose_pivot(step, first)
            if pivot < 0 or not NEGLIGIBLE * largest < fabs(work[pivot]) < INFINITY:
                return False
            self.pivot_row[step], self.step_of[pivot], inverse = pivot, step, 1 / work[pivot]
            self.index[used], self.entry[used], work[pivot] = pivot, inverse, 0
            used = self.lower_start[step] = used + 1
            for t in range(first, self.rows):
                i = self.reached[t]
                if work[i] != 0:
                    self.index[used], self.entry[used], work[i] = i, work[i] * inverse, 0
                    used += 1
            self.upper_start[step + 1] = used
            if step % 256 == 255:
                self.watch.check()
        return True

    cdef int reach(self, int step) noexcept nogil:
        """List the rows that this column fills, in the order of their updates. Returns where the list begins."""
        cdef int k, i, depth, other, first = self.rows
        for k in range(self.start[self.order[step]], self.start[self.order[step] + 1]):
            depth, other = 0, self.row[k]
            while other >= 0 or depth:
                if other >= 0 and self.visited[other] != step:
                    self.visited[other], self.stack[depth] = step, other
                    self.next_entry[other] = self.lower_start[self.step_of[other]] if self.step_of[other] >= 0 else 0
                    depth += 1
                if depth == 0:
                    break
                i, other = self.stack[depth - 1], -1
                if self.step_of[i] >= 0 and self.next_entry[i] < self.upper_start[self.step_of[i] + 1]:
                    other = self.index[self.next_entry[i]]
                    self.next_entry[i] += 1
                else:
                    first, depth = first - 1, depth - 1
                    self.reached[first] = i
        return first

    cdef int choose_pivot(self, int step, int first) noexcept nogil:
        """The row of the last time, so that the surplus stays the same; or else the shortest that is large enough."""
        cdef double largest = 0
        cdef int t, i, best = self.pivot_row[step]
        for t in range(first, self.rows):
            largest = max(largest, fabs(self.work[self.reached[t]]))
        if best >= 0 and fabs(self.work[best]) > KEPT_THRESHOLD * largest:
            return best
        best = -1
        for t in range(first, self.rows):
            i = self.reached[t]
            if fabs(self.work[i]) > THRESHOLD * largest and (best < 0 or self.row_length[i] < self.row_length[best]):
                best = i
        return best

    cdef void solve(self, double* right, double* solution) noexcept nogil:
        """For the scaled matrix. Afterwards `right` holds what the surplus rows have left, and 0 elsewhere."""
        cdef double value
        cdef int step, k
        for step in range(self.columns):
            value = right[self.pivot_row[step]]
            for k in range(self.lower_start[step], self.upper_start[step + 1]):
                right[self.index[k]] -= self.entry[k] * value
        for step in range(self.columns - 1, -1, -1):
            value = solution[self.order[step]] = right[self.pivot_row[step]] * self.entry[self.lower_start[step] - 1]
            right[self.pivot_row[step]] = 0
            for k in range(self.upper_start[step], self.lower_start[step] - 1):
                right[self.index[k]] -= self.entry[k] * value


cdef object column_graph(SparseLU lu, const int* row_start, const int* column, int n):
    """Joins the columns that share a short row. Its Cholesky factor bounds the fill, whatever the pivots."""
    cdef int i, j, k, other, longest = max(SHORT_ROW, <int> sqrt(n)), edges = 0
    cdef Py_ssize_t most = 0
    for i in range(lu.rows):
        most += lu.row_length[i] * lu.row_length[i] if lu.row_length[i] <= longest else 0
    starts, neighbours, marks = zero_integers(n + 1), zero_integers(min(most, <Py_ssize_t> n * n)), zero_integers(n)
    cdef int* start = integers(starts)
    cdef int* neighbour = integers(neighbours)
    cdef int* seen_from = integers(marks)
    for j in range(n):
        seen_from[j] = j + 1
        for k in range(lu.start[j], lu.start[j + 1]):
            i = lu.row[k]
            for other in range(row_start[i], row_start[i + 1] if lu.row_length[i] <= longest else 0):
                if seen_from[column[other]] != j + 1:
                    neighbour[edges], seen_from[column[other]] = column[other], j + 1
                    edges += 1
        start[j + 1] = edges
    return Adjacency(starts, neighbours[:edges])
