"""Orders that keep each stiff constraint beside one of its variables, so that the two can be a 2×2 pivot.

An order made from the pattern alone puts tiny diagonal entries first as readily as large ones. Where most are tiny,
as in a system of equations, their delays cascade. Matching first avoids that (Duff and Pralet 2005).
"""

cimport numpy as cnp
from libc.math cimport fabs

from algencan.linalg.arrays cimport doubles, integers, zero_integers

import numpy as np
from scipy.sparse import csc_array

from algencan.linalg.ordering import Adjacency, Ordering, adjacency_of, by_minimum_degree, improve

cnp.import_array()

# A constraint needs a partner if its scaled diagonal is below this.
STIFF = 1e-4
# Partners are sought in rounds, among the entries that reach these fractions of their row's largest.
ROUNDS = (0.9, 0.4, 0.05, 1e-3)


def paired_ordering(column_start, row_index, values, scale, int primal, double most_flops, watch):
    """Pairs can make far more fill. Returns None if minimum degree finds no order within `most_flops`."""
    size = len(scale)
    adjacency = adjacency_of(size, column_start, row_index)
    lower = csc_array((values, row_index[: len(values)], column_start), shape=(size, size))
    stiff = np.flatnonzero(np.abs(values[column_start[primal:size]]) * scale[primal:] ** 2 < STIFF) + primal
    rows = lower[:, :primal].tocsr()[stiff]
    rows.data *= scale[rows.indices]
    partner = np.full(size, -1, dtype=np.intc)
    match(rows, stiff.astype(np.intc), np.diff(adjacency.start), partner)

    leads = np.ones(size, dtype=bool)
    leads[partner[partner >= 0]] = False
    leaders = np.flatnonzero(leads).astype(np.intc)
    weights = np.add(partner[leaders] >= 0, 1, dtype=np.intc)
    contracted = contract(adjacency, leaders, partner)
    quick = by_minimum_degree(contracted, watch, weights)
    ordering = expand(leaders[quick.order], partner, adjacency, watch)
    if ordering.flops > most_flops:
        return None
    best = improve(quick, contracted, watch, weights)
    return ordering if best is quick else expand(leaders[best.order], partner, adjacency, watch)


def expand(leaders, partner, adjacency, watch):
    order = np.column_stack([leaders, partner[leaders]]).ravel()
    return Ordering(adjacency, order[order >= 0], watch, partner)


cdef int match(rows, unknowns, degrees, partners) except -1:
    """Gives each row a free variable with a large entry: of several, the one with the fewest neighbours."""
    arrays = rows.indptr.astype(np.intc), rows.indices.astype(np.intc), zero_integers(len(unknowns))
    cdef const int* start = integers(arrays[0])
    cdef const int* column = integers(arrays[1])
    cdef int* matched = integers(arrays[2])
    cdef const double* entry = doubles(rows.data)
    cdef const int* unknown = integers(unknowns)
    cdef const int* degree = integers(degrees)
    cdef int* partner = integers(partners)
    cdef int i, j, k, best, count = len(unknowns)
    cdef double fraction, largest
    for fraction in ROUNDS:
        for i in range(count):
            if matched[i]:
                continue
            largest, best = 0, -1
            for k in range(start[i], start[i + 1]):
                largest = max(largest, fabs(entry[k]))
            for k in range(start[i], start[i + 1]):
                j = column[k]
                if partner[j] < 0 and fabs(entry[k]) > fraction * largest and (best < 0 or degree[j] < degree[best]):
                    best = j
            if best >= 0:
                partner[best], matched[i] = unknown[i], True
    return 0


cdef object contract(adjacency, leaders, partners):
    """The graph in which each pair is one node."""
    cdef int size = len(partners), count = len(leaders), node, member, other, k, edges = 0
    starts, neighbours = zero_integers(count + 1), zero_integers(len(adjacency.neighbours))
    work = zero_integers(size + count)
    cdef const int* old_start = integers(adjacency.start)
    cdef const int* old_neighbour = integers(adjacency.neighbours)
    cdef const int* leader = integers(leaders)
    cdef const int* partner = integers(partners)
    cdef int* start = integers(starts)
    cdef int* neighbour = integers(neighbours)
    cdef int* node_of = integers(work)
    cdef int* seen_from = node_of + size
    for node in range(count):
        node_of[leader[node]], seen_from[node] = node, -1
        if partner[leader[node]] >= 0:
            node_of[partner[leader[node]]] = node
    for node in range(count):
        member, seen_from[node] = leader[node], node
        while member >= 0:
            for k in range(old_start[member], old_start[member + 1]):
                other = node_of[old_neighbour[k]]
                if seen_from[other] != node:
                    neighbour[edges], seen_from[other] = other, node
                    edges += 1
            member = partner[member]
        start[node + 1] = edges
    return Adjacency(starts, neighbours[:edges])
