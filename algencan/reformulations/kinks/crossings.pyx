"""Tells when a solve is stuck at a place where its tape may have a kink."""

from libc.math cimport INFINITY, NAN, fabs, fmax, fmin

import numpy as np

from algencan.expressions.decompile import NodeValues

cdef int STRIKES = 4  # a smooth solve seldom crosses one place so often
cdef int FIRST_REST = 4, LONGER = 8  # steps unwatched after a false alarm, which costs as much as many small ones
cdef double CLOSE = 0.003  # of the greatest distance so far: the tip of a norm is never crossed, only neared


cdef class KinkWatch:
    """`table` is that of `possible_kinks`. A step strikes a place if it crosses it, or ends close to it."""

    cdef object values, nodes, sides, parameters
    cdef double[::1] last, farthest
    cdef int[::1] strikes, is_norm
    cdef int count, rest, next_rest
    cdef double touching

    def __init__(self, tape, table, double touching):
        self.values, self.nodes, self.sides, self.touching = NodeValues(tape), table[0], table[1:].ravel(), touching
        self.count = len(self.nodes)
        self.last, self.farthest = np.empty((2, self.count))
        self.strikes, self.is_norm = np.empty(self.count, np.int32), (table[0] == table[1]).astype(np.int32)

    def restart(self, parameters):
        self.parameters, self.rest, self.next_rest = parameters, 0, FIRST_REST
        self.last[:], self.farthest[:], self.strikes[:] = NAN, 0, 0

    def distance(self, x):
        """From x to the nearest place, in the units of its switch."""
        cdef const double[::1] sides = self.values.at(x, self.parameters, self.sides)
        cdef double least = INFINITY
        cdef int k
        for k in range(self.count):
            least = fmin(least, fabs(sides[k] - sides[self.count + k]))
        return least

    def stuck_at(self, x):
        """The nodes that the step to x makes suspect, or None. If the solve goes on, the watch rests for a while."""
        if self.rest:
            self.rest -= 1
            return None
        cdef const double[::1] sides = self.values.at(x, self.parameters, self.sides)
        cdef double switch
        cdef int k, most = 0
        for k in range(self.count):
            switch = sides[k] - sides[self.count + k]
            self.strikes[k] += switch * self.last[k] < 0 or fabs(switch) <= max(self.touching, CLOSE * self.farthest[k])
            self.farthest[k] = fmax(self.farthest[k], switch * self.is_norm[k])
            self.last[k], most = switch, max(most, self.strikes[k])
        if most < STRIKES:
            return None
        suspects = self.nodes[np.asarray(self.strikes) >= STRIKES]
        self.next_rest *= LONGER
        self.rest, self.strikes[:] = self.next_rest, 0
        return suspects
