"""The sparse factoriser: how strictly the multifrontal method of csrc/ldl pivots."""

from libc.math cimport INFINITY
from scipy.linalg.cython_blas cimport dgemm

from algencan.linalg.arrays cimport integers
from algencan.linalg.factorizer cimport FACTORIZED, WRONG_INERTIA, Factorizer
from algencan.linalg.kernels cimport (
    LDL_DONE,
    LDL_NO_MEMORY,
    LDL_TOO_NEGATIVE,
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
    substitute_fronts,
)
from algencan.linalg.ordering cimport Ordering, poll_of

cdef double STRICTEST = 0.1, LOOSE = 1e-6, TIGHTENING = 100
# Below this many flops, delayed pivots cost too little to risk any accuracy.
cdef double CHEAP_FLOPS = 2e4
# A pivot this small beside the updates before it may owe its sign to rounding errors.
cdef double UNCLEAR = 1e-15


cdef class Multifrontal(Factorizer):
    """With no `ordering`, the whole matrix is one front. `primal` is -1 if the matrix has no known blocks."""

    cdef Ordering ordering
    cdef Plan plan
    cdef Factor factor
    cdef int primal, threads
    cdef double memory_limit
    cdef public double threshold

    def __init__(
        self, int size, column_start, row_index, Ordering ordering, int primal, int threads, double memory_limit, watch
    ):
        super().__init__(size, column_start, row_index, watch)
        self.ordering = ordering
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
        self.threshold = STRICTEST if self.primal < 0 or self.predicted_flops < CHEAP_FLOPS else LOOSE

    @property
    def flops(self):
        """Of the last factorisation, with its explicit zeros and delayed pivots."""
        return self.factor.tally.flops

    @property
    def planned(self):
        return self.plan.flops, self.plan.front_count, self.factor.tally.clarity

    cdef int prepare(self) except -1:
        cdef const Tree* tree = NULL
        cdef const int* partner = NULL
        cdef int status, primal = self.size if self.primal < 0 else self.primal
        cdef Pattern pattern = Pattern(self.size, self.column_start, self.row_index)
        if 8 * self.predicted_entries > self.memory_limit:
            raise MemoryError(f"a factor of {self.predicted_entries:.3g} entries does not fit in the memory limit")
        if self.ordering is not None:
            tree = &self.ordering.tree
            if self.ordering.partner is not None:
                partner = integers(self.ordering.partner)
        with nogil:
            free_plan(&self.plan)
            status = build_plan(pattern, tree, primal, partner, poll_of(self.watch), &self.plan)
            if status == LDL_DONE:
                status = create_factor(&self.plan, self.threads, &self.factor)
        if status != LDL_DONE:
            free_factor(&self.factor)
            raise MemoryError(f"no memory for a factor of {self.predicted_entries:.3g} entries")
        return 0

    cdef int run(self, bint saddle) except -1 nogil:
        cdef Request request
        if self.factor.plan == NULL:
            with gil:
                self.prepare()
        request.values = self.values
        request.scale = self.scale
        request.pivoting.threshold = self.threshold
        request.pivoting.negligible = self.negligible
        request.pivoting.definite = self.most_negative == 0
        request.pivoting.gemm = <Gemm*> dgemm
        request.most_negative = self.most_negative
        # Each dual that a subtree does not touch brings a negative eigenvalue of its own.
        request.spare_negative = self.most_negative - (self.size - self.primal if saddle else 0)
        request.most_flops = INFINITY
        request.most_bytes = self.memory_limit
        request.poll = poll_of(self.watch)
        self.decompositions += 1
        cdef int status = factorize_fronts(&self.factor, &request)
        if status == LDL_NO_MEMORY:
            with gil:
                raise MemoryError(f"no memory to factorise a matrix of order {self.size}")
        self.negative = self.factor.tally.negative
        self.zero = self.factor.tally.zero
        self.positive = self.size - self.negative - self.zero
        return status

    cdef bint is_doubtful(self, int status) noexcept nogil:
        """Whether rounding errors may be all that is wrong with a saddle point matrix's inertia."""
        if status == LDL_DONE and self.positive == self.primal and self.zero == 0:
            return False
        if status == LDL_DONE and self.positive > self.primal:
            return True
        return (status == LDL_DONE or status == LDL_TOO_NEGATIVE) and self.factor.tally.clarity < UNCLEAR

    cdef int decompose(self) except -1 nogil:
        cdef bint saddle = 0 <= self.primal < self.size and has_dual_diagonal(
            Pattern(self.size, self.column_start, self.row_index), self.values, self.primal
        )
        cdef int status = self.run(saddle)
        while saddle and self.is_doubtful(status) and self.raise_threshold():
            status = self.run(saddle)
        return FACTORIZED if status == LDL_DONE else WRONG_INERTIA

    cdef bint raise_threshold(self) noexcept nogil:
        if self.threshold >= STRICTEST or self.most_negative == 0:
            return False
        self.threshold = min(STRICTEST, TIGHTENING * self.threshold)
        return True

    cdef bint tighten(self) except -1 nogil:
        cdef int positive = self.positive, negative = self.negative, zero = self.zero
        if not self.raise_threshold():
            return False
        # The caller has accepted the inertia, and now wants a solution whatever the stricter pivots say.
        self.most_negative = self.size
        self.solvable = False
        self.solvable = self.run(False) == LDL_DONE
        self.positive, self.negative, self.zero = positive, negative, zero
        return self.solvable

    cdef int substitute(self, double* vector) except -1 nogil:
        substitute_fronts(&self.factor, vector)
        return 0
