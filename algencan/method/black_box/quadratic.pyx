"""Small dense quadratic programs that are strictly convex, by the dual active-set method (Goldfarb and Idnani 1983)."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, hypot

from algencan.linalg.arrays cimport doubles, integers, zero_doubles, zero_integers

import numpy as np

cnp.import_array()

cdef double ROUNDING = 1e-13  # a row is met if it misses by less than this share of its terms
cdef double DEPENDENT = 1e-11  # a normal with less than this share outside the active ones' span is in it
cdef double FORGIVEN = 1e-9  # a dependent row that misses by less than this share is consistent but for rounding
cdef int SWEEPS = 10  # a row seldom enters more than twice: past this many changes for each, rounding is cycling


def solve_quadratic(root, gradient, rows, lower, upper):
    """Minimise gradient·d + ½ dᵀHd with lower ≤ rows @ d ≤ upper, where rootᵀ @ root is the inverse of H.

    Returns d and multipliers y with gradient + Hd + rowsᵀy = 0, or None if the rows can't be met.
    """
    return _ActiveSet(root, gradient, rows, lower, upper).solve()


cdef class _ActiveSet:
    """The rows of `basis` are orthonormal under H. The first `count` of them span the active normals."""

    cdef int n, m, count
    cdef list arrays
    cdef object step_array
    cdef const double* rows
    cdef const double* lower
    cdef const double* upper
    cdef double* basis
    cdef double* triangle   # row k has the k-th active normal in that basis
    cdef double* step
    cdef double* extent     # the largest size that each entry of the step has had, and so its rounding error
    cdef double* image      # the entering normal in the basis
    cdef double* shifts     # how fast the active multipliers fall as the entering one rises
    cdef double* forces
    cdef double* norms
    cdef int* active
    cdef int* sides         # for each row: 1 or -1 if active at its lower or upper limit, 2 if forgiven, else 0

    def __init__(self, root, gradient, rows, lower, upper):
        self.n, self.m, self.arrays = len(gradient), len(rows), []
        self.rows, self.lower, self.upper = self.own(rows), self.own(lower), self.own(upper)
        self.basis, self.triangle = self.own(root), self.own(zero_doubles(self.n * self.n))
        self.step = self.own(-(root @ gradient) @ root)
        self.step_array = self.arrays[len(self.arrays) - 1]
        self.extent, self.norms = self.own(np.abs(self.step_array)), self.own(np.sqrt((rows * rows).sum(axis=1)))
        self.image, self.shifts, self.forces = self.own(gradient), self.own(gradient), self.own(gradient)
        active, sides = zero_integers(self.n), zero_integers(self.m)
        self.arrays += [active, sides]
        self.active, self.sides = integers(active), integers(sides)

    cdef double* own(self, values) except? NULL:
        array = np.array(values, float, order="C")
        self.arrays.append(array)
        return doubles(array)

    def solve(self):
        cdef int row, k
        for _ in range(SWEEPS * (self.n + self.m)):
            row = self.most_violated()
            if row < 0:
                self.refine()
                row = self.most_violated()
            if row < 0:
                multipliers = zero_doubles(self.m)
                for k in range(self.count):
                    doubles(multipliers)[self.active[k]] = -self.sides[self.active[k]] * self.forces[k]
                return self.step_array, multipliers
            if not self.enter(row):
                break
        return None

    cdef double value(self, int row) noexcept nogil:
        return dot(self.n, self.rows + row * self.n, self.step)

    cdef double terms(self, int row) noexcept nogil:
        cdef double total = 0
        cdef int j
        for j in range(self.n):
            total += fabs(self.rows[row * self.n + j]) * self.extent[j]
        return total

    cdef int most_violated(self) noexcept nogil:
        """Equalities go first, since they never leave."""
        cdef double value, miss, worst = 0
        cdef int row, found = -1
        for row in range(self.m):
            if self.sides[row] == 0:
                if self.lower[row] == self.upper[row]:
                    return row
                value = self.value(row)
                miss = max(self.lower[row] - value, value - self.upper[row])
                if miss > worst * self.norms[row] and miss > ROUNDING * self.terms(row):
                    found, worst = row, miss / self.norms[row]
        return found

    cdef bint enter(self, int row) noexcept nogil:
        """Move until the row is met, and let go of those whose multipliers reach 0. Returns whether it could."""
        cdef int n = self.n, side = 1 if self.value(row) < self.lower[row] else -1, leaving, i, j
        cdef double limit = self.lower[row] if side > 0 else self.upper[row]
        cdef double force = 0, allowed, outside, miss, full, partial, length
        while True:
            for i in range(n):
                self.image[i] = side * dot(n, self.basis + i * n, self.rows + row * n)
            outside = dot(n - self.count, self.image + self.count, self.image + self.count)
            miss = side * (limit - self.value(row))
            full = miss / outside if outside > DEPENDENT * DEPENDENT * dot(n, self.image, self.image) else INFINITY
            leaving = self.first_to_leave(&partial)
            length = min(full, partial)
            allowed = (FORGIVEN if length == INFINITY else 100 * ROUNDING) * self.terms(row)
            if full == INFINITY and force == 0 and miss <= allowed:
                self.sides[row] = 2
                return True
            if not length < INFINITY:
                return False
            if full < INFINITY:
                for i in range(self.count, n):
                    add(n, length * self.image[i], self.basis + i * n, self.step)
                for j in range(n):
                    self.extent[j] = max(self.extent[j], fabs(self.step[j]))
            add(self.count, -length, self.shifts, self.forces)
            force += length
            if full <= partial:
                self.append(row, side, force)
                return True
            self.remove(leaving)

    cdef int first_to_leave(self, double* length) noexcept nogil:
        cdef int k, found = -1
        length[0] = INFINITY
        for k in range(self.count):
            self.shifts[k] = self.image[k]
        for k in range(self.count - 1, -1, -1):
            self.shifts[k] /= self.triangle[k * self.n + k]
            add(k, -self.shifts[k], self.triangle + k * self.n, self.shifts)
            if self.shifts[k] > 0 and self.lower[self.active[k]] < self.upper[self.active[k]]:
                if self.forces[k] < length[0] * self.shifts[k]:
                    found, length[0] = k, max(self.forces[k], 0.0) / self.shifts[k]
        return found

    cdef void append(self, int row, int side, double force) noexcept nogil:
        cdef int n = self.n, i
        cdef double radius
        for i in range(n - 1, self.count, -1):
            if self.image[i] != 0:
                radius = hypot(self.image[i - 1], self.image[i])
                rotate(n, self.basis + (i - 1) * n, n, 1, self.image[i - 1] / radius, self.image[i] / radius)
                self.image[i - 1] = radius
        for i in range(self.count + 1):
            self.triangle[self.count * n + i] = self.image[i]
        self.active[self.count], self.forces[self.count], self.sides[row] = row, force, side
        self.count += 1

    cdef void remove(self, int place) noexcept nogil:
        cdef int n = self.n, i, k
        cdef double cosine, sine, radius
        self.sides[self.active[place]] = 0
        for i in range(self.m):
            if self.sides[i] == 2:
                self.sides[i] = 0
        self.count -= 1
        for k in range(place, self.count):
            self.active[k], self.forces[k] = self.active[k + 1], self.forces[k + 1]
            for i in range(k + 2):
                self.triangle[k * n + i] = self.triangle[(k + 1) * n + i]
        for k in range(place, self.count):
            radius = hypot(self.triangle[k * n + k], self.triangle[k * n + k + 1])
            cosine, sine = self.triangle[k * n + k] / radius, self.triangle[k * n + k + 1] / radius
            rotate(self.count - k, self.triangle + k * n + k, 1, n, cosine, sine)
            rotate(n, self.basis + k * n, n, 1, cosine, sine)

    cdef void refine(self) noexcept nogil:
        """Meet the active rows again: the way from the unconstrained minimum may have been far longer than the step."""
        cdef int n = self.n, k, row
        for k in range(self.count):
            row = self.active[k]
            self.shifts[k] = self.sides[row] * (
                (self.lower[row] if self.sides[row] > 0 else self.upper[row]) - self.value(row))
            add(n, self.shifts[k] / self.triangle[k * n + k], self.basis + k * n, self.step)


cdef inline double dot(int n, const double* a, const double* b) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(n):
        total += a[j] * b[j]
    return total


cdef inline void add(int n, double factor, const double* source, double* target) noexcept nogil:
    cdef int j
    for j in range(n):
        target[j] += factor * source[j]


cdef inline void rotate(int n, double* first, int offset, int stride, double cosine, double sine) noexcept nogil:
    """Rotate n pairs of numbers that lie `offset` apart."""
    cdef double a, b
    cdef int j
    for j in range(n):
        a, b = first[j * stride], first[j * stride + offset]
        first[j * stride], first[j * stride + offset] = cosine * a + sine * b, cosine * b - sine * a
