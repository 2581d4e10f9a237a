"""Passes over all nodes of a decompiled tape."""

cimport numpy as cnp
from libc.math cimport INFINITY, fmax, fmin, sqrt

from algencan.core.model cimport Model
from algencan.linalg.arrays cimport doubles, zero_doubles

import numpy as np

cnp.import_array()

cdef extern from "tape/operators.h" nogil:
    enum:
        OP_VARIABLE, OP_CONSTANT, OP_PARAMETER, OP_SUM, OP_SQUARE, OP_RECIPROCAL, OP_SQRT, OP_CBRT, OP_EXP, OP_EXPM1
        OP_LOG, OP_LOG2, OP_LOG10, OP_LOG1P, OP_SINH, OP_COSH, OP_TANH, OP_ASIN, OP_ATAN, OP_ASINH, OP_ATANH, OP_ERF
        OP_LOGISTIC, OP_ABS, OP_MULTIPLY, OP_POWER, OP_HYPOT, OP_LOGADDEXP, OP_MAXIMUM, OP_MINIMUM, OP_WHERE
        OP_LARGEST

# How a node acts on the problem: it is better low, it is better high, or that depends.
cpdef enum:
    COSTS = 1, PAYS = 2, EITHER = 3


cdef class Listing:
    """The arrays of `decompile`."""

    cdef readonly object op, constant, start, argument, weight, source
    cdef const unsigned char[::1] ops
    cdef const int[::1] starts, arguments
    cdef const double[::1] constants, weights
    cdef readonly int size

    def __init__(self, op, constant, start, argument, weight, source):
        self.op, self.constant, self.start, self.argument, self.weight = op, constant, start, argument, weight
        self.ops, self.constants, self.starts, self.arguments, self.weights = op, constant, start, argument, weight
        self.source, self.size = source, len(op)

    def fingerprints(self, const double[:, ::1] noise):
        """Each node as an affine function of those that are no sums: its constant, and the rest at two random points.

        A fourth column is 1 where the node depends on x.
        """
        table = np.zeros((self.size, 4))
        cdef double[:, ::1] prints = table
        cdef int k, place, column
        for k in range(self.size):
            if self.ops[k] in (OP_SUM, OP_CONSTANT):
                prints[k, 0] = self.constants[k]
            else:
                prints[k, 1], prints[k, 2], prints[k, 3] = noise[k, 0], noise[k, 1], self.ops[k] == OP_VARIABLE
            for place in range(self.starts[k], self.starts[k + 1]):
                prints[k, 3] = max(prints[k, 3], prints[self.arguments[place], 3])
                for column in range(3 if self.ops[k] == OP_SUM else 0):
                    prints[k, column] += self.weights[place] * prints[self.arguments[place], column]
        return table

    def ranges(self, const double[::1] lower, const double[::1] upper, const double[::1] parameters):
        """Limits on each node's value within the bounds, in two columns. They are only meant to tell signs."""
        table = np.empty((self.size, 2))
        cdef double[:, ::1] span = table
        cdef double low, high, weight
        cdef int k, place, op, a = 0, b = 0
        for k in range(self.size):
            op, low, high = self.ops[k], -INFINITY, INFINITY
            if self.starts[k] < self.starts[k + 1]:
                a, b = self.arguments[self.starts[k]], self.arguments[self.starts[k + 1] - 1]
            if op == OP_VARIABLE:
                low, high = lower[k], upper[k]
            elif op == OP_PARAMETER:
                low = high = parameters[<int> self.constants[k]]
            elif op in (OP_SUM, OP_CONSTANT):
                low = high = self.constants[k]
                for place in range(self.starts[k], self.starts[k + 1]):
                    a, weight = self.arguments[place], self.weights[place]
                    low, high = low + weight * span[a, weight < 0], high + weight * span[a, weight >= 0]
            elif op in (OP_ABS, OP_SQUARE, OP_HYPOT):
                low = fmax(0, fmax(fmax(span[a, 0], -span[a, 1]), fmax(span[b, 0], -span[b, 1])))
                low = low * low if op == OP_SQUARE else low
            elif op == OP_SQRT:
                low = sqrt(fmax(0, span[a, 0]))
            elif op in (OP_EXP, OP_COSH, OP_LOGISTIC) or op in (OP_POWER, OP_RECIPROCAL) and span[a, 0] >= 0:
                low = 0
            elif op == OP_MAXIMUM:
                low, high = fmax(span[a, 0], span[b, 0]), fmax(span[a, 1], span[b, 1])
            elif op == OP_MINIMUM:
                low, high = fmin(span[a, 0], span[b, 0]), fmin(span[a, 1], span[b, 1])
            elif op == OP_MULTIPLY and sign_of(span, a) != EITHER and sign_of(span, b) != EITHER:
                if sign_of(span, a) == sign_of(span, b):
                    low = 0
                else:
                    high = 0
            span[k, 0], span[k, 1] = low, high
        return table

    def effects(self, const unsigned char[::1] of_rows, const unsigned char[::1] is_closed, const double[:, ::1] span):
        """How each node acts on the problem, or 0 if it does so only through closed nodes."""
        table = np.zeros(self.size, np.uint8)
        table[self.size - len(of_rows):] = of_rows
        cdef unsigned char[::1] effect = table
        cdef int k, place, first, slope, condition
        for k in reversed(range(self.size)):
            if is_closed[k] or not effect[k]:
                continue
            first = self.starts[k]
            if self.ops[k] == OP_WHERE:
                condition, first = self.arguments[first], first + 1
                for place in range(self.starts[condition], self.starts[condition + 1]):
                    effect[self.arguments[place]] = EITHER
            for place in range(first, self.starts[k + 1]):
                slope = self.slope(k, place, span)
                effect[self.arguments[place]] |= slope if effect[k] == COSTS else opposite(slope) if (
                    effect[k] == PAYS) else EITHER
        return table

    cdef int slope(self, int k, int place, const double[:, ::1] span) noexcept:
        """COSTS if node k rises with this argument, and PAYS if it falls."""
        cdef int op = self.ops[k], own = self.arguments[place]
        cdef int other = self.arguments[self.starts[k] + self.starts[k + 1] - 1 - place]
        if op == OP_SUM or op == OP_LARGEST:
            return COSTS if self.weights[place] > 0 else PAYS
        if op in (OP_SQUARE, OP_ABS, OP_COSH, OP_HYPOT):
            return sign_of(span, own)
        if op == OP_MULTIPLY or op == OP_POWER and place == self.starts[k] and span[own, 0] >= 0:
            return sign_of(span, other)
        if op in (OP_MAXIMUM, OP_MINIMUM, OP_WHERE, OP_LOGADDEXP, OP_SQRT, OP_CBRT, OP_EXP, OP_EXPM1, OP_LOG, OP_LOG2,
                  OP_LOG10, OP_LOG1P, OP_SINH, OP_TANH, OP_ASIN, OP_ATAN, OP_ASINH, OP_ATANH, OP_ERF, OP_LOGISTIC):
            return COSTS
        return PAYS if op == OP_RECIPROCAL else EITHER


cdef inline int sign_of(const double[:, ::1] span, int k) noexcept:
    return COSTS if span[k, 0] >= 0 else PAYS if span[k, 1] <= 0 else EITHER


cdef inline int opposite(int effect) noexcept:
    return effect if effect == EITHER else EITHER - effect


def gradient_at(Model model, x):
    """As `derivatives_at`, without the sparse matrix, for which SciPy would have to be imported."""
    gradient, entries = zero_doubles(model.n), zero_doubles(len(model.jacobian_column))
    model.derivatives(doubles(x), doubles(gradient), doubles(entries))
    return gradient
