"""The sparse factoriser: the multifrontal method of csrc/ldl, and the choice of how strictly it pivots.

Strict pivots are accurate, but on an interior point matrix their delays can fill the whole factor. So the work of a
factorisation has a budget. When it runs out we reorder by pairs if that is cheap, and otherwise loosen the pivots and
leave the accuracy to refinement. When refinement fails we go the other way, and pay what it takes.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from algencan.linalg.arrays cimport integers, zero_integers
from algencan.linalg.blas cimport gemm, load_gemm
from algencan.linalg.factorizer cimport FACTORIZED, WRONG_INERTIA, Factorizer
from algencan.linalg.kernels cimport (
    LDL_DONE,
    LDL_NO_MEMORY,
    LDL_TOO_DELAYED,
    Factor,
    Gemm,
    Pattern,
    Plan,
    Request,
    Tree,
    build_plan,
    create_factor,
    factorize_fronts,
    free_factor,
    free_plan,
    has_dual_diagonal,
    read_pivot_order,
    substitute_fronts,
)
from algencan.linalg.ordering cimport Ordering, poll_of

from algencan.linalg.ordering import adjacency_of

cnp.import_array()

cdef int LARGEST_WITHOUT_GEMM = 140  # csrc/ldl/update.c updates smaller fronts by itself

# Pivot thresholds. LOOSE admits the diagonal of an equality; a matrix of unknown kind stops at CAUTIOUS.
cdef double STRICT = 0.1, USUAL = 1e-4, CAUTIOUS = 1e-7, LOOSE = 1e-10, LOOSEST = 1e-16, STEP = 1000
# Below this many flops, delayed pivots cost too little to risk any accuracy.
cdef double CHEAP_FLOPS = 2e4
# The budget, as a multiple of the planned work, which counts some overhead for each unknown and for the call.
cdef double USUAL_BUDGET = 2, CAUTIOUS_BUDGET = 10, UNKNOWN_FLOPS = 150, CALL_FLOPS = 5e5
# With fewer flops for each unknown, reordering takes longer than delays do.
cdef double PAIRING_FLOPS = 1000
# How many times the flops pairs may cost: instead of loose pivots, if delays are certain, and if loose pivots fail.
cdef double CHEAP_PAIRS = 2, HOLLOW_PAIRS = 3, DEAR_PAIRS = 10
# Once strict pivots are known to be dear, a solution with this backward error is not worth them.
cdef double USABLE_ERROR = 1e-7
cdef int LEARNING_TURN = 4, LEARNING_SIZE = 2000
cdef double LEARNING_SHARE = 0.15


cdef class Multifrontal(Factorizer):
    """With no `ordering`, the whole matrix is one front. `primal` is -1 if the matrix has no known blocks."""

    cdef Ordering analysed, ordering
    cdef Pattern pattern
    cdef Plan plan
    cdef Factor factor
    cdef int primal, threads
    cdef double memory_limit
    cdef bint saddle, loosened, gave_up, complete
    cdef int accepted  # factorisations so far that ran to the end
    cdef double needed_flops  # what accuracy has been seen to cost
    cdef double refused_pairs  # pairs are not tried again at this cost or below
    cdef public double threshold

    def __init__(
        self, int size, column_start, row_index, Ordering ordering, int primal, int threads, double memory_limit, watch
    ):
        super().__init__(size, column_start, row_index, watch)
        self.pattern = Pattern(size, self.column_start, self.row_index)
        self.analysed = self.ordering = ordering
        self.primal = primal
        self.threads = threads
        self.memory_limit = memory_limit
        self.predicted_flops = <double> size * size * size / 3 if ordering is None else ordering.tree.flops
        self.predicted_entries = size * (size + 1.0) / 2 if ordering is None else ordering.tree.entries
        self.reset()

    def __dealloc__(self):
        free_factor(&self.factor)
        free_plan(&self.plan)

    cpdef reset(self):
        Factorizer.reset(self)
        self.threshold = STRICT if self.primal < 0 or self.predicted_flops < CHEAP_FLOPS else USUAL
        self.loosened = self.gave_up = self.complete = False
        self.needed_flops = self.refused_pairs = self.accepted = 0
        self.adopt(self.analysed)

    @property
    def flops(self):
        """Of the last factorisation, with its explicit zeros and delayed pivots."""
        return self.factor.tally.flops

    @property
    def searches(self):
        """The pivots of the last factorisation that were not where the plan had them."""
        return self.factor.tally.searches

    cdef int decompose(self) except -1 nogil:
        cdef double threshold
        if self.complete and self.repays_learning():
            self.learn()
        self.saddle = 0 <= self.primal < self.size and has_dual_diagonal(self.pattern, self.values, self.primal)
        if self.accepted == 0 and self.may_pair(HOLLOW_PAIRS) and self.is_mostly_hollow():
            self.pair(HOLLOW_PAIRS)
        cdef int status = self.run_within_budget()
        # A saddle point matrix has no more positive eigenvalues than primal unknowns: this is a rounding error.
        while status == LDL_DONE and self.saddle and self.positive > self.primal and not self.gave_up:
            threshold = self.threshold
            if not self.raise_threshold():
                break
            status = self.run(CAUTIOUS_BUDGET)
            if status == LDL_TOO_DELAYED:  # the caller's remedy, a shift, is cheaper
                self.threshold, self.gave_up = threshold, True
            else:
                self.needed_flops = max(self.needed_flops, self.factor.tally.flops)
        self.accepted += status == LDL_DONE
        return FACTORIZED if status == LDL_DONE else WRONG_INERTIA

    cdef int substitute(self, const double* target, double* solution) except -1 nogil:
        substitute_fronts(&self.factor, target, solution)
        return 0

    cdef bint tighten(self, double error) except -1 nogil:
        cdef int positive = self.positive, negative = self.negative, zero = self.zero
        if self.most_negative == 0 or self.threshold >= STRICT or (self.loosened and error <= USABLE_ERROR):
            return False
        self.solvable = False
        if not (self.loosened and self.pair(DEAR_PAIRS)):
            self.raise_threshold()
        # The caller has accepted the inertia, and now wants a solution whatever the stricter pivots say.
        self.most_negative = self.size
        self.solvable = self.run(INFINITY) == LDL_DONE
        self.needed_flops = max(self.needed_flops, self.factor.tally.flops)
        self.positive, self.negative, self.zero = positive, negative, zero
        return self.solvable

    cdef bint raise_threshold(self) noexcept nogil:
        if self.threshold >= STRICT or self.most_negative == 0:
            return False
        self.threshold = min(STRICT, STEP * self.threshold)
        return True

    cdef int run_within_budget(self) except -1 nogil:
        cdef double budget = CAUTIOUS_BUDGET if self.primal < 0 else USUAL_BUDGET
        cdef double loosest = CAUTIOUS if self.primal < 0 else LOOSEST
        cdef int status
        while True:
            status = self.run(budget if self.threshold > 2 * loosest else INFINITY)
            if status != LDL_TOO_DELAYED:
                return status
            if self.pair(CHEAP_PAIRS if self.threshold > 2 * LOOSE else DEAR_PAIRS):
                continue
            self.loosened = True
            self.threshold /= STEP
            if self.threshold < USUAL / 2:
                self.threshold = max(loosest, min(self.threshold, LOOSE))

    cdef bint may_pair(self, double cost) noexcept nogil:
        return (
            self.saddle and self.ordering is not None and cost > self.refused_pairs
            and self.predicted_flops > PAIRING_FLOPS * self.size
        )

    cdef bint is_mostly_hollow(self) noexcept nogil:
        """Whether most of the diagonal is too small for 1×1 pivots, so that delays are certain."""
        cdef int j, small = 0
        for j in range(self.size):
            small += fabs(self.values[self.column_start[j]]) * self.scale[j] * self.scale[j] < USUAL
        return small > 0.75 * self.size

    cdef bint pair(self, double cost) except -1 with gil:
        """Reorders by pairs if that multiplies the flops by no more than `cost`. Returns whether it did."""
        if not self.may_pair(cost):
            return False
        from algencan.linalg.pairing import paired_ordering

        cdef cnp.npy_intp size = self.size, count = self.column_start[self.size]
        values = cnp.PyArray_SimpleNewFromData(1, &count, cnp.NPY_DOUBLE, <void*> self.values)
        scale = cnp.PyArray_SimpleNewFromData(1, &size, cnp.NPY_DOUBLE, self.scale)
        flops = cost * self.analysed.minimum_degree_flops
        ordering = paired_ordering(self.arrays[0], self.arrays[1], values, scale, self.primal, flops, self.watch)
        self.refused_pairs = cost if ordering is None else INFINITY
        if ordering is not None:
            self.adopt(ordering)
            self.threshold, self.loosened = USUAL, False
        return ordering is not None

    cdef bint repays_learning(self) noexcept nogil:
        """Once in a long run, if the last factorisation moved many pivots but made no great fill."""
        return (
            self.accepted == LEARNING_TURN and self.size >= LEARNING_SIZE
            and self.ordering is not None and self.factor.tally.searches > LEARNING_SHARE * self.size
            and self.factor.tally.flops < 3 * self.plan.flops
        )

    cdef int learn(self) except -1 with gil:
        """Plans again for the order in which the last pivots were really taken: it usually works again."""
        order, partner = zero_integers(self.size), zero_integers(self.size)
        read_pivot_order(&self.factor, integers(order), integers(partner))
        self.adopt(Ordering(adjacency_of(self.size, self.arrays[0], self.arrays[1]), order, self.watch, partner))
        return 0

    cdef void adopt(self, Ordering ordering) noexcept:
        if ordering is not self.ordering:
            self.ordering, self.complete = ordering, False
            free_factor(&self.factor)

    cdef int prepare(self) except -1 with gil:
        cdef const Tree* tree = NULL
        cdef const int* partner = NULL
        cdef int status, primal = self.size if self.primal < 0 else self.primal
        if 8 * self.predicted_entries > self.memory_limit:
            raise MemoryError(f"a factor of {self.predicted_entries:.3g} entries does not fit in the memory limit")
        if self.ordering is not None:
            tree = &self.ordering.tree
            if self.ordering.partner is not None:
                partner = integers(self.ordering.partner)
        with nogil:
            free_plan(&self.plan)
            status = build_plan(self.pattern, tree, primal, partner, poll_of(self.watch), &self.plan)
            if status == LDL_DONE:
                status = create_factor(&self.plan, self.threads, &self.factor)
        if status != LDL_DONE:
            free_factor(&self.factor)
            raise MemoryError(f"no memory for a factor of {self.predicted_entries:.3g} entries")
        return 0

    cdef int run(self, double budget) except -1 nogil:
        cdef Request request
        if self.factor.plan == NULL:
            self.prepare()
        request.values = self.values
        request.scale = self.scale
        request.pivoting.threshold = self.threshold
        request.pivoting.negligible = self.negligible
        request.pivoting.definite = self.most_negative == 0
        if self.size > LARGEST_WITHOUT_GEMM:
            load_gemm()
        request.pivoting.gemm = <Gemm*> gemm
        request.most_negative = self.most_negative
        # Each dual that a subtree does not touch brings a negative eigenvalue of its own.
        request.spare_negative = self.most_negative
        if self.saddle and self.most_negative < self.size:
            request.spare_negative -= self.size - self.primal
        request.budget = budget
        request.spare_flops = budget * (0.1 * self.plan.flops + UNKNOWN_FLOPS * self.size + CALL_FLOPS)
        request.spare_flops += 1.5 * self.needed_flops
        request.most_bytes = self.memory_limit
        request.poll = poll_of(self.watch)
        self.decompositions += 1
        self.complete = False
        cdef int status = factorize_fronts(&self.factor, &request)
        if status == LDL_NO_MEMORY:
            with gil:
                raise MemoryError(f"no memory to factorise a matrix of order {self.size}")
        self.complete = status == LDL_DONE
        self.negative = self.factor.tally.negative
        self.zero = self.factor.tally.zero
        self.positive = self.size - self.negative - self.zero
        return status
