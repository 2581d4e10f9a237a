"""The Newton system as a sparse matrix with one pattern for all faces and active sets (section 5.2)."""

cimport numpy as cnp
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, NAN
from libc.stdlib cimport qsort

from algencan.core.systems.newton cimport shift_at
from algencan.core.program cimport Program
from algencan.core.vectors cimport all_finite, copy, fill
from algencan.core.workspace cimport Workspace, exported
from algencan.linalg.arrays cimport integers, transpose, zero_integers
from algencan.linalg.factorizer cimport FACTORIZED
from algencan.linalg.watch cimport now

from algencan.linalg.choice import analyse

cnp.import_array()

# Solves are refined to a backward error of this share of `accuracy`, which Newton steps don't feel.
cdef double ERROR_SHARE = 1e-4, LEAST_ERROR = 1e-10, MOST_ERROR = 1e-7
cdef double ERROR_SPREAD = 10  # the errors of solves with the same factors seldom differ by more


cdef int ascending(const void* left, const void* right) noexcept nogil:
    return (<const int*> left)[0] - (<const int*> right)[0]


cdef class DirectSystem(NewtonSystem):
    """Rows of at most `fold_length` entries are folded into the Hessian as Jᵀ softness⁻¹ J; the others border it.

    Folding all gives the Hessian of the augmented Lagrangian, and folding none the augmented matrix. A held variable or
    a dropped row becomes an identity row. Without `with_hessian` H is left out, which makes a preconditioner.
    """

    def __init__(self, Program program, int fold_length, bint with_hessian=True, **factorizer_options):
        NewtonSystem.__init__(self, program)
        cdef double started = now()
        cdef int i, n = self.n
        self.with_hessian = with_hessian
        self.place, self.absent = program.memory.integers(self.m), program.memory.integers(n)
        for i in range(n):
            self.absent[i] = program.lower[i] == program.upper[i]
        for i in range(self.m):
            self.place[i] = -1
            if fold_length == 0 or program.row_start[i + 1] - program.row_start[i] > fold_length:
                self.place[i] = n + self.kept_count
                self.kept_count += 1
        self.folding = self.kept_count < self.m
        cdef Workspace memory = Workspace()
        self.by_column, self.position = memory, memory.integers(n)
        self.by_column_start = memory.integers(<size_t> n + 2)
        self.by_column_row = memory.integers(program.jacobian_size)
        self.by_column_entry = memory.integers(program.jacobian_size)
        transpose(self.m, n, self.row_start, self.column,
                  self.by_column_start, self.by_column_row, self.by_column_entry)
        self.build_pattern()
        if not self.folding:
            self.by_column = memory = None
        self.values, self.unshifted = program.memory.doubles(len(self.row_index) + 1), program.memory.doubles(n)
        self.target = program.memory.doubles(n + self.kept_count)
        self.vector = program.memory.doubles(n + self.kept_count if self.folding else 0)
        self.factorizer = analyse(
            n + self.kept_count, self.column_start, self.row_index, primal=n, watch=program.watch, **factorizer_options)
        self.factorizer.watch, self.seconds = program.watch, now() - started

    def prepare(self):
        cdef int j
        for j in range(self.n):
            if self.absent[j] and self.lower[j] < self.upper[j]:
                return False
        self.factorizer.reset()
        return NewtonSystem.prepare(self)

    @property
    def entries(self):
        return exported(len(self.row_index), self.values)

    cdef int gather(self, int j, int* rows) noexcept nogil:
        """List the rows of column j, and return their number. `position` marks those already listed with j."""
        cdef int i, k, other, row, count = 1
        rows[0] = self.position[j] = j
        if self.absent[j]:
            return 1
        if self.with_hessian:
            for k in range(self.program.hessian_start[j], self.program.hessian_start[j + 1]):
                row = self.program.hessian_row[k]
                if row != j and not self.absent[row]:
                    rows[count], self.position[row] = row, j
                    count += 1
        cdef int from_hessian = count
        for k in range(self.by_column_start[j], self.by_column_start[j + 1] if self.folding else 0):
            i = self.by_column_row[k]
            if self.place[i] < 0:
                for other in range(self.by_column_entry[k] + 1, self.row_start[i + 1]):
                    row = self.column[other]
                    if self.position[row] != j and not self.absent[row]:
                        rows[count], self.position[row] = row, j
                        count += 1
        if count > from_hessian:
            qsort(rows, count, sizeof(int), ascending)
        for k in range(self.by_column_start[j], self.by_column_start[j + 1]):
            if self.place[self.by_column_row[k]] >= 0:
                rows[count] = self.place[self.by_column_row[k]]
                count += 1
        return count

    cdef int build_pattern(self) except -1:
        cdef int j, size = self.n + self.kept_count
        cdef long long total = 0
        self.column_start, rows = zero_integers(size + 1), zero_integers(size + 1)
        self.start, self.index = integers(self.column_start), integers(rows)
        for j in range(self.n):
            self.position[j] = -1
        for j in range(size):
            total += self.gather(j, self.index) if j < self.n else 1
            if total > INT_MAX:
                raise MemoryError(f"the Newton matrix has more than {INT_MAX} entries")
            self.start[j + 1] = total
        self.row_index = zero_integers(total)
        self.index = integers(self.row_index)
        for j in range(self.n):
            self.position[j] = -1
        for j in range(size):
            if j < self.n:
                self.gather(j, self.index + self.start[j])
            else:
                self.index[self.start[j]] = j
        self.hessian_place = self.program.memory.integers(self.program.hessian_size if self.with_hessian else 0)
        self.jacobian_place = self.program.memory.integers(self.program.jacobian_size)
        for j in range(self.n):
            self.place_column(j, total)
        return 0

    cdef void place_column(self, int j, int spare) noexcept nogil:
        cdef int k, row, border = self.start[j]
        cdef bint is_kept
        while border < self.start[j + 1] and self.index[border] < self.n:
            self.position[self.index[border]] = border
            border += 1
        if self.with_hessian:
            for k in range(self.program.hessian_start[j], self.program.hessian_start[j + 1]):
                row = self.program.hessian_row[k]
                self.hessian_place[k] = spare if self.absent[j] or self.absent[row] else self.position[row]
        for k in range(self.by_column_start[j], self.by_column_start[j + 1]):
            is_kept = self.place[self.by_column_row[k]] >= 0 and not self.absent[j]
            self.jacobian_place[self.by_column_entry[k]] = border if is_kept else spare
            border += is_kept

    cdef int assemble(self, const double* jacobian) except -1 nogil:
        cdef double started = now()
        cdef double* values = self.values
        cdef const double* hessian = self.program.hessian
        cdef bint holds = False
        cdef int i, j, k
        NewtonSystem.assemble(self, jacobian)
        if self.folding:
            fill(self.start[self.n], 0, values)
        else:
            for j in range(self.n):
                values[self.start[j]] = 0
        for k in range(self.program.hessian_size if self.with_hessian else 0):
            values[self.hessian_place[k]] = hessian[k]
        for k in range(self.program.jacobian_size if self.kept_count else 0):
            values[self.jacobian_place[k]] = jacobian[k]
        for i in range(self.m):
            if self.place[i] >= 0 and self.softness[i] != INFINITY:
                values[self.start[self.place[i]]] = -self.softness[i]
            elif self.place[i] >= 0:
                values[self.start[self.place[i]]] = -1
                for k in range(self.row_start[i], self.row_start[i + 1]):
                    values[self.jacobian_place[k]] = 0
        if self.folding:
            self.fold_rows()
        for j in range(self.n):
            self.unshifted[j] = values[self.start[j]] + self.diagonal[j]
            holds |= (self.diagonal[j] == INFINITY) & (not self.absent[j])
        if holds:
            self.clear_held()
        self.seconds += now() - started
        return 0

    cdef void fold_rows(self) noexcept nogil:
        cdef double weight
        cdef int i, j, k, other, row
        for j in range(self.n):
            if self.diagonal[j] == INFINITY:
                continue
            for k in range(self.start[j], self.start[j + 1]):
                if self.index[k] < self.n:
                    self.position[self.index[k]] = k
            for k in range(self.by_column_start[j], self.by_column_start[j + 1]):
                i = self.by_column_row[k]
                if self.place[i] < 0 and self.softness[i] != INFINITY:
                    weight = self.jacobian[self.by_column_entry[k]] / self.softness[i]
                    for other in range(self.by_column_entry[k], self.row_start[i + 1]):
                        row = self.column[other]
                        if self.diagonal[row] != INFINITY:
                            self.values[self.position[row]] += weight * self.jacobian[other]

    cdef void clear_held(self) noexcept nogil:
        cdef int j, k
        for j in range(self.n):
            for k in range(self.start[j] + 1, self.start[j + 1]):
                if self.diagonal[j] == INFINITY or self.index[k] < self.n and self.diagonal[self.index[k]] == INFINITY:
                    self.values[k] = 0

    cdef int factorize(self, double shift) except -1 nogil:
        cdef double started = now()
        cdef bint held
        cdef int j
        for j in range(self.n):
            held = self.diagonal[j] == INFINITY
            self.values[self.start[j]] = 1 if held else self.unshifted[j] + shift_at(self, shift, j)
        self.factorizations += 1
        cdef bint definite = (self.factorizer.factorize(self.values, self.kept_count) == FACTORIZED
                              and self.factorizer.negative == self.kept_count and self.factorizer.zero == 0)
        self.shift = shift if definite else NAN
        self.seconds += now() - started
        return definite

    cdef int solve_shifted(self, double shift, const double* right, double* solution) except -1 nogil:
        return self.factorize(shift) and self.solve(right, solution)

    cdef int solve(self, const double* right, double* solution) except -1 nogil:
        cdef double started = now(), total, tolerance = min(max(ERROR_SHARE * self.accuracy, LEAST_ERROR), MOST_ERROR)
        cdef double* target = self.target
        cdef int i, j, k, n = self.n
        copy(n, right, target)
        for i in range(self.m):
            if self.place[i] >= 0:
                target[self.place[i]] = 0 if self.softness[i] == INFINITY else right[n + i]
            elif right[n + i] != 0 and self.softness[i] != INFINITY:
                total = right[n + i] / self.softness[i]
                for k in range(self.row_start[i], self.row_start[i + 1]):
                    target[self.column[k]] += total * self.jacobian[k]
        for j in range(n):
            target[j] = 0 if self.diagonal[j] == INFINITY else target[j]
        # A Cholesky factor is backward stable, and needs no check. Nor do factors that have proved accurate.
        if (not self.kept_count or self.accuracy == INFINITY
                or 0 < ERROR_SPREAD * self.factorizer.unrefined_error <= tolerance):
            tolerance = INFINITY
        self.factorizer.solve(target, self.vector if self.folding else solution, tolerance)
        if self.folding:
            self.unfold(right, solution)
        self.seconds += now() - started
        return all_finite(n + self.m, solution)

    cdef void unfold(self, const double* right, double* solution) noexcept nogil:
        cdef double total
        cdef int i, k, n = self.n
        copy(n, self.vector, solution)
        for i in range(self.m):
            if self.place[i] >= 0:
                solution[n + i] = self.vector[self.place[i]]
            elif self.softness[i] == INFINITY:
                solution[n + i] = 0
            else:
                total = -right[n + i]
                for k in range(self.row_start[i], self.row_start[i + 1]):
                    total += self.jacobian[k] * solution[self.column[k]]
                solution[n + i] = total / self.softness[i]
