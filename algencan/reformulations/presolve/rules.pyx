"""The rules, and how each is undone for the multipliers.

A free row goes. A linear row of no free variable goes if it holds; one of a single variable becomes its bounds; an
equation of two expresses one by the other. A row that would cross bounds stays, for the solver to find and report.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from algencan.core.workspace cimport Workspace
from algencan.expressions.tape cimport Tape
from algencan.linalg.arrays cimport doubles, integers, zero_doubles, zero_integers

import numpy as np

cnp.import_array()

cdef extern from "tape/tape.h" nogil:
    ctypedef struct Span:
        int start, count

    ctypedef struct Row:
        Span expression, linear
        double constant

    ctypedef struct Rows "Tape":
        int* term_node
        double* term_weight
        Row* rows

cdef int MOST_PASSES = 10  # each finds what the last has freed, and later ones find little
cdef int LONGEST_ROW = 50  # a longer one is seldom settled, and would be read in every pass
cdef double MOST_RATIO = 1e3  # between the two variables of an equation, so that scales stay as the user chose them
cdef double CANCELLED = 1e-12  # of its terms: a coefficient or a violation this small is rounding
cdef double ON_BOUND = 1e-8  # relatively, as in the stopping test

cdef struct Rule:
    int row, variable, child        # `child`, unless it is -1, was expressed by `variable`
    double coefficient, child_coefficient
    double lower, upper             # the variable's bounds that come from this row or from the child; else infinite


def candidates(Tape tape, lower, upper, row_lower, row_upper):
    """About how many variables and rows the rules will remove, at the cost of a glance."""
    cdef const Row* rows = (<Rows*> tape.data).rows
    cdef const double* low = doubles(row_lower)
    cdef const double* high = doubles(row_upper)
    if tape.data.operator_pair_count or tape.data.objective_degree == 0 and np.array_equal(row_lower, row_upper):
        return 0  # an operator has no entries to gather, and LU factors take such rows at no cost
    cdef int i, count = (lower == upper).sum()
    for i in range(tape.data.m):
        if low[i] == -INFINITY and high[i] == INFINITY or rows[i].expression.count == 0 and rows[i].linear.count <= 1:
            count += 1
        elif rows[i].expression.count == 0 and rows[i].linear.count == 2 and low[i] == high[i]:
            count += 2
    return count


cdef class Reduction:
    """Afterwards, x[j] = shift[j] + factor[j] · x[root[j]]. A variable is left if it is its own root and not fixed."""

    cdef readonly object lower, upper, is_removed, root, factor, shift
    cdef Tape tape
    cdef Workspace memory
    cdef const Rows* data
    cdef int n, count
    cdef Rule* rules
    cdef double* low
    cdef double* high
    cdef int* parent            # with the next two: x[j] = offset[j] + slope[j] · x[parent[j]], until a root's is -1
    cdef double* slope
    cdef double* offset
    cdef int* size              # of a root's tree; the smaller joins the larger, so that paths stay short

    def __init__(self, Tape tape, lower, upper, row_lower, row_upper):
        cdef int i, j, before, _pass, n = tape.data.n, m = tape.data.m
        self.tape, self.data, self.n, self.memory = tape, <Rows*> tape.data, n, Workspace()
        self.lower, self.upper, self.is_removed = lower.copy(), upper.copy(), zero_integers(m)
        self.low, self.high = doubles(self.lower), doubles(self.upper)
        self.rules = <Rule*> self.memory.take(m * sizeof(Rule))
        self.parent, self.size = self.memory.integers(n), self.memory.integers(n)
        self.slope, self.offset = self.memory.doubles(n), self.memory.doubles(n)
        cdef int* is_removed = integers(self.is_removed)
        cdef const double* low = doubles(row_lower)
        cdef const double* high = doubles(row_upper)
        for j in range(n):
            self.parent[j], self.size[j] = -1, 1
        for _pass in range(MOST_PASSES):
            before = self.count
            for i in range(m):
                is_removed[i] = is_removed[i] or self.removes(i, low[i], high[i])
            if self.count == before:
                break
        self.root, self.factor, self.shift = zero_integers(n), zero_doubles(n), zero_doubles(n)
        cdef int* root = integers(self.root)
        cdef double* factor = doubles(self.factor)
        cdef double* shift = doubles(self.shift)
        for j in range(n):
            root[j] = self.resolve(j, factor + j, shift + j)

    cdef int resolve(self, int j, double* factor, double* shift) noexcept nogil:
        """Returns the root. If that is fixed, the factor is 0."""
        factor[0], shift[0] = 1, 0
        while self.parent[j] >= 0:
            shift[0] += factor[0] * self.offset[j]
            factor[0] *= self.slope[j]
            j = self.parent[j]
        if self.low[j] == self.high[j]:
            factor[0], shift[0] = 0, shift[0] + factor[0] * self.low[j]
        return j

    cdef bint removes(self, int i, double low, double high) noexcept nogil:
        cdef Row row = self.data.rows[i]
        cdef double factor, shift, weight, constant = row.constant, terms = fabs(row.constant), steepest = 0
        cdef double[2] coefficients
        cdef int[2] roots
        cdef int t, k, j, found = 0
        if low == -INFINITY and high == INFINITY:
            return True
        if row.expression.count or row.linear.count > LONGEST_ROW:
            return False
        for t in range(row.linear.start, row.linear.start + row.linear.count):
            j, weight = self.resolve(self.data.term_node[t], &factor, &shift), self.data.term_weight[t]
            constant, terms = constant + weight * shift, terms + fabs(weight * shift)
            if factor * weight != 0:
                k = 0 if found and roots[0] == j else 1 if found == 2 and roots[1] == j else found
                if k == 2:
                    return False
                roots[k], coefficients[k] = j, factor * weight + (coefficients[k] if k < found else 0)
                found, steepest = max(found, k + 1), max(steepest, fabs(factor * weight))
        if found == 0:
            return low - CANCELLED * terms <= constant <= high + CANCELLED * terms
        if not (CANCELLED * steepest < min(fabs(coefficients[0]), fabs(coefficients[found - 1])) and terms < INFINITY):
            return False
        if found == 1:
            return self.narrows(Rule(i, roots[0], -1, coefficients[0], 0, 0, 0), low - constant, high - constant,
                                coefficients[0])
        if low < high or not 1 / MOST_RATIO <= fabs(coefficients[0] / coefficients[1]) <= MOST_RATIO:
            return False
        k = self.size[roots[0]] >= self.size[roots[1]]  # the child
        j, factor, shift = roots[k], -coefficients[1 - k] / coefficients[k], (low - constant) / coefficients[k]
        if not self.narrows(Rule(i, roots[1 - k], j, coefficients[1 - k], coefficients[k], 0, 0),
                            self.low[j] - shift, self.high[j] - shift, factor):
            return False
        self.parent[j], self.slope[j], self.offset[j] = roots[1 - k], factor, shift
        self.size[roots[1 - k]] += self.size[j]
        return True

    cdef bint narrows(self, Rule rule, double low, double high, double factor) noexcept nogil:
        """Hold factor · x between these limits, and note the rule. Returns False, and does nothing, if they cross."""
        cdef int j = rule.variable
        low, high = min(low / factor, high / factor), max(low / factor, high / factor)
        if not (max(low, self.low[j]) <= min(high, self.high[j]) and low < INFINITY and high > -INFINITY):
            return False
        rule.lower, rule.upper = low if low > self.low[j] else -INFINITY, high if high < self.high[j] else INFINITY
        self.low[j], self.high[j] = max(low, self.low[j]), min(high, self.high[j])
        self.rules[self.count] = rule
        self.count += 1
        return True

    def add_multipliers(self, multipliers, residual, point):
        """Give the removed rows theirs, from the Lagrangian's gradient without them."""
        parents, forces = zero_integers(self.n), zero_doubles(self.n)
        cdef int* parent = integers(parents)
        cdef double* force = doubles(forces)  # on each tree, in the units of its root
        cdef double* y = doubles(multipliers)
        cdef const double* gradient = doubles(residual)
        cdef const double* x = doubles(point)
        cdef double bound
        cdef bint is_held
        cdef Rule rule
        cdef Span terms
        cdef int j, k, t
        for j in range(self.n):
            parent[j] = self.parent[j]
        for j in range(self.n):
            self.push(parent, force, j, gradient[j])
        for k in range(self.count - 1, -1, -1):
            rule, j = self.rules[k], self.rules[k].variable
            bound = rule.lower if force[j] > 0 else rule.upper
            is_held = fabs(x[j] - bound) <= ON_BOUND * max(1.0, fabs(x[j]))
            if rule.child >= 0:
                force[j] -= self.slope[rule.child] * force[rule.child]
                parent[rule.child], y[rule.row] = -1, -force[rule.child] / rule.child_coefficient
            if is_held:
                y[rule.row] = -force[j] / rule.coefficient
            terms = self.data.rows[rule.row].linear
            for t in range(terms.start, terms.start + terms.count):
                self.push(parent, force, self.data.term_node[t], y[rule.row] * self.data.term_weight[t])

    cdef void push(self, const int* parent, double* force, int j, double amount) noexcept nogil:
        while j >= 0:
            force[j] += amount
            j, amount = parent[j], amount * self.slope[j]
