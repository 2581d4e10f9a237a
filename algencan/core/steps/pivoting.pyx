"""Solves a Newton step's quadratic program on one factorisation, by parametric principal pivoting.

Each variable and row has a value and a force. One of the pair is known (the value if it is on a limit, or else the
force, as 0), and the other is its unknown. The unknowns move from the iterate towards the step. When one meets a limit
or changes sign, the pair swap roles, which costs at most one solve. The swaps are kept in product form.
"""

from libc.math cimport INFINITY, fabs

from algencan.core.program cimport Point
from algencan.core.vectors cimport clip, copy, fill

cdef int MOST_PIVOTS = 128  # for one step; more take longer than interior steps would
cdef int TRIAL = 32  # after so many, the pace at which obstacles vanish tells whether the rest will be enough
cdef int HOPELESS = 8  # obstacles for each pivot that may be made: more than this never vanish in time
cdef size_t MOST_ENTRIES = 1 << 23  # of all columns together, which is 64 MB
cdef double MARGIN = 1e-2  # the way starts this far from every obstacle, so that the worst of a tie comes first
cdef double SLIGHT = 0.1  # of the tolerance: an unknown that is wrong by less is no obstacle


cdef class Pivoting(Stepper):
    def __init__(self, iterate, system):
        Stepper.__init__(self, iterate, system)
        cdef size_t size = <size_t> self.n + self.m
        memory, self.budget = self.program.memory, min(<size_t> MOST_PIVOTS, 2 * size, MOST_ENTRIES // size)
        self.present, self.target = memory.doubles(size), memory.doubles(size)
        self.least, self.most = memory.doubles(size), memory.doubles(size)
        self.columns, self.pivots = memory.doubles(self.budget * size), memory.integers(self.budget)

    cdef int settle(self, Step step) except -1 nogil:
        """Mend the step that the system has just given, and its sides. Returns whether no obstacle is left."""
        cdef int k, n = self.n, first_obstacles
        cdef double accuracy = self.system.accuracy
        self.step, self.count = step, 0
        self.system.accuracy = INFINITY  # the next Newton step mends what rounding leaves
        self.begin()
        k, first_obstacles = self.go_to_obstacle(), self.obstacles
        while 0 < self.obstacles <= HOPELESS * self.budget and self.count < self.budget and self.pivot(k):
            self.program.watch.check()
            k = self.go_to_obstacle()
            if self.count >= TRIAL and self.obstacles > (self.budget - self.count) * max(
                    1.0, (first_obstacles - self.obstacles) / <double> self.count):
                break
        if self.count:
            for k in range(n):
                step.entries[k] = self.target[k] - self.iterate.point.x[k]
            for k in range(n, n + self.m):
                step.entries[k] = self.target[k] if step.side[k] else 0
        self.system.accuracy = accuracy
        return not self.obstacles

    cdef int begin(self) except -1 nogil:
        cdef const Point* point = &self.iterate.point
        cdef const int* side = self.step.side
        cdef int k, n = self.n, m = self.m
        cdef double margin
        for k in range(n + m):
            self.solution[k] = self.step.entries[k] + (self.step.jump[k] if k < n else 0)
        self.unknowns(self.target)
        for k in range(n):
            self.least[k], self.most[k] = self.lower[k], self.upper[k]
            self.target[k] += -point.gradient[k] if side[k] else point.x[k]
            self.present[k] = self.step.force[k] if side[k] else point.x[k]
        for k in range(m):
            self.least[n + k], self.most[n + k] = self.row_lower[k], self.row_upper[k]
            self.target[n + k] += 0 if side[n + k] else point.c[k]
            self.present[n + k] = self.iterate.y[k] if side[n + k] else point.c[k]
        for k in range(n + m):
            if side[k]:
                self.present[k] = side[k] * max(fabs(self.present[k]), MARGIN)
            else:
                margin = min(MARGIN, 0.5 * (self.most[k] - self.least[k]))
                self.present[k] = clip(self.present[k], self.least[k] + margin, self.most[k] - margin)
        return 0

    cdef int go_to_obstacle(self) noexcept nogil:
        """Count the unknowns that go wrong on the way to the target, move up to the first, and return it."""
        cdef double slight = SLIGHT * self.test.optimality_tolerance, length = INFINITY, end, allowed, share
        cdef const int* side = self.step.side
        cdef int k, first = 0
        self.obstacles = 0
        for k in range(self.n + self.m):
            if self.least[k] < self.most[k]:
                end = self.target[k]
                allowed = clip(end, self.least[k], self.most[k]) if not side[k] else 0 if side[k] * end < 0 else end
                if fabs(end - allowed) > slight:
                    self.obstacles += 1
                    share = (allowed - self.present[k]) / (end - self.present[k])
                    if share < length:
                        first, length = k, share
        length = clip(length, 0, 1)
        for k in range(self.n + self.m if self.obstacles else 0):
            self.present[k] += length * (self.target[k] - self.present[k])
        return first

    cdef int pivot(self, int k) except -1 nogil:
        """Swap the roles of pair k. Returns False if the program would not be convex then."""
        cdef size_t size = <size_t> self.n + self.m
        cdef double* column = self.columns + self.count * size
        cdef int earlier
        if (self.step.side[k] != 0) != (self.is_left_out(k) == (k < self.n)):  # it goes back to its role in the system
            fill(size, 0, column)
            column[k] = -1
        elif not self.response(k, column):
            return False
        for earlier in range(self.count):
            eliminate(size, self.columns + earlier * size, self.pivots[earlier], 0, column)
        if not column[k] < 0:
            return False
        cdef int side = self.step.side[k] or (1 if self.target[k] > self.most[k] else -1)
        cdef double limit = self.most[k] if side > 0 else self.least[k]
        eliminate(size, column, k, 0 if self.step.side[k] else limit, self.target)
        self.present[k] = limit if self.step.side[k] else 0
        self.target[k] += self.present[k]
        self.step.side[k], self.pivots[self.count] = side - self.step.side[k], k
        self.count += 1
        return True

    cdef int response(self, int k, double* column) except -1 nogil:
        """How the system's own unknowns change with the known one of pair k."""
        cdef bint is_left_out = self.is_left_out(k)
        fill(self.n + self.m, 0, self.solution)
        self.solution[k] = -1 if is_left_out or k < self.n else 1
        if is_left_out:
            self.multiply(self.solution, self.right)
        else:
            copy(self.n + self.m, self.solution, self.right)
        if not self.system.solve(self.right, self.solution):
            return False
        self.solution[k] += is_left_out
        self.unknowns(column)
        if is_left_out:
            column[k] -= self.step.damping[k] + self.system.shift if k < self.n else self.step.softness
        return True

    cdef int unknowns(self, double* entries) except -1 nogil:
        """Their part that is linear in `solution`."""
        cdef int k
        self.multiply(self.solution, entries)
        for k in range(self.n):
            entries[k] = -entries[k] if self.system.diagonal[k] == INFINITY else self.solution[k]
        for k in range(self.m):
            if self.system.softness[k] != INFINITY:
                entries[self.n + k] = self.solution[self.n + k]
        return 0

    cdef int multiply(self, const double* vector, double* product) except -1 nogil:
        self.program.hessian_product(vector, product)
        self.program.add_transposed_product(self.iterate.point.jacobian, vector + self.n, product)
        fill(self.m, 0, product + self.n)
        self.program.add_product(self.iterate.point.jacobian, vector, product + self.n)
        return 0

    cdef bint is_left_out(self, int k) noexcept nogil:
        return (self.system.diagonal[k] if k < self.n else self.system.softness[k - self.n]) == INFINITY


cdef inline void eliminate(size_t size, const double* column, int k, double value, double* entries) noexcept nogil:
    """Add the multiple of `column` that takes entry k to `value`, and put that multiple in its place."""
    cdef double multiple = (value - entries[k]) / column[k]
    cdef size_t i
    for i in range(size if multiple else 0):
        entries[i] += multiple * column[i]
    entries[k] = multiple
