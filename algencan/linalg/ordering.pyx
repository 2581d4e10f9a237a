"""Fill-reducing orders, with the elimination tree that tells what each costs."""

cimport numpy as cnp

from algencan.linalg.arrays cimport integers, zero_integers
from algencan.linalg.kernels cimport (
    LDL_NO_MEMORY,
    Graph,
    Pattern,
    build_tree,
    graph_of_pattern,
    order_by_minimum_degree,
)

cnp.import_array()

LARGEST_ENTRY_COUNT = 500_000_000

# METIS takes as long as this many flops for each node and each edge's end, and its import as long as the last.
cdef double METIS_NODE_FLOPS = 7e4, METIS_EDGE_FLOPS = 7e3, METIS_IMPORT_FLOPS = 3e8
# About half a second: the longest for which METIS may keep Ctrl-C waiting.
cdef double METIS_BLOCKING_FLOPS = 1e10
# Nested dissection is expected to save this many whole factorisations over a solve.
cdef double FACTORIZATIONS_SAVED = 3


cdef int check_watch(void* watch) except -1 nogil:
    return (<Watch> watch).check()


cdef Poll poll_of(Watch watch) noexcept nogil:
    cdef Poll poll
    poll.check = NULL
    poll.context = <void*> watch
    if watch is not None:
        poll.check = check_watch
    return poll


cdef class Adjacency:
    """A graph without loops, with each edge listed from both ends."""

    cdef Graph graph
    cdef readonly object start, neighbours

    def __init__(self, cnp.ndarray start, cnp.ndarray neighbours):
        self.start = start
        self.neighbours = neighbours
        self.graph = Graph(start.size - 1, integers(start), integers(neighbours))


def adjacency_of(int size, column_start, row_index):
    cdef Pattern pattern = Pattern(size, integers(column_start), integers(row_index))
    if pattern.column_start[size] > LARGEST_ENTRY_COUNT:
        raise MemoryError(f"the matrix has {pattern.column_start[size]} entries; the limit is {LARGEST_ENTRY_COUNT}")
    cdef int edges = pattern.column_start[size] - size
    cdef Adjacency adjacency = Adjacency(zero_integers(size + 1), zero_integers(2 * edges))
    with nogil:
        graph_of_pattern(pattern, &adjacency.graph)
    return adjacency


cdef class Ordering:
    """An elimination order, which it takes over and rearranges into a postorder of its tree."""

    def __init__(self, Adjacency adjacency, order, Watch watch, partner=None):
        cdef int status
        self.order = order
        self.partner = partner
        self.arrays = zero_integers(adjacency.graph.size), zero_integers(adjacency.graph.size)
        self.tree.order = integers(order)
        self.tree.parent = integers(self.arrays[0])
        self.tree.below = integers(self.arrays[1])
        with nogil:
            status = build_tree(&adjacency.graph, poll_of(watch), &self.tree)
        if status == LDL_NO_MEMORY:
            raise MemoryError("no memory for the elimination tree")
        self.minimum_degree_flops = self.tree.flops

    @property
    def flops(self):
        return self.tree.flops

    @property
    def entries(self):
        return self.tree.entries


def minimum_degree(Adjacency adjacency, weights, Watch watch):
    order = zero_integers(adjacency.graph.size)
    cdef int* positions = integers(order)
    cdef const int* node_weights = NULL if weights is None else integers(weights)
    cdef int status
    with nogil:
        status = order_by_minimum_degree(&adjacency.graph, node_weights, poll_of(watch), positions)
    if status == LDL_NO_MEMORY:
        raise MemoryError("no memory for the minimum degree ordering")
    return order


def nested_dissection(Adjacency adjacency, weights, Watch watch):
    from algencan.linalg.dissection import dissect

    def poll():
        watch.check()

    slow = watch is not None and dissection_flops(adjacency) > METIS_BLOCKING_FLOPS
    return dissect(adjacency.start, adjacency.neighbours, weights, poll if slow else None)


cdef double dissection_flops(Adjacency adjacency) noexcept:
    cdef int size = adjacency.graph.size
    return METIS_IMPORT_FLOPS + METIS_NODE_FLOPS * size + METIS_EDGE_FLOPS * adjacency.graph.start[size]


def by_minimum_degree(Adjacency adjacency, Watch watch, weights=None):
    return Ordering(adjacency, minimum_degree(adjacency, weights, watch), watch)


def improve(Ordering ordering, Adjacency adjacency, Watch watch, weights=None):
    """Nested dissection instead, if that is worth trying and turns out cheaper."""
    cdef double flops = ordering.flops * (1 if weights is None else weights.mean() ** 3)
    if FACTORIZATIONS_SAVED * flops < dissection_flops(adjacency):
        return ordering
    cdef Ordering other = Ordering(adjacency, nested_dissection(adjacency, weights, watch), watch)
    other.minimum_degree_flops = ordering.flops
    return other if other.flops < ordering.flops else ordering


def best_ordering(Adjacency adjacency, Watch watch):
    return improve(by_minimum_degree(adjacency, watch), adjacency, watch)
