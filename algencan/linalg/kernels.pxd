# The C interface of csrc/ldl. Its headers say what each name means.

cdef extern from "ldl/common.h" nogil:
    ctypedef enum LdlStatus:
        LDL_INTERRUPTED, LDL_DONE, LDL_TOO_NEGATIVE, LDL_NOT_FINITE, LDL_TOO_DELAYED, LDL_NO_MEMORY

    ctypedef struct Pattern:
        int size
        const int* column_start
        const int* row_index

    ctypedef struct Poll:
        int (*check)(void*) except -1 nogil
        void* context

# LDL_INTERRUPTED is -1, and means that the poll has raised: "except -1" passes its exception on.

cdef extern from "ldl/ordering.h" nogil:
    ctypedef struct Graph:
        int size
        int* start
        int* neighbours

    ctypedef struct Tree:
        int* order
        int* parent
        int* below
        double flops, entries

    void graph_of_pattern(Pattern pattern, Graph* graph)
    int order_by_minimum_degree(const Graph* graph, const int* weights, Poll poll, int* order) except -1
    int build_tree(const Graph* graph, Poll poll, Tree* tree) except -1

cdef extern from "ldl/scaling.h" nogil:
    void scale_by_entries(Pattern pattern, const double* values, double* scale)
    bint scale_by_diagonal(Pattern pattern, const double* values, double* scale)
    double backward_error(
        Pattern pattern, const double* values, const double* scale, const double* target, const double* solution,
        double* residual,
    )
    bint has_dual_diagonal(Pattern pattern, const double* values, int primal)

cdef extern from "ldl/multifrontal.h" nogil:
    ctypedef void Gemm(
        char*, char*, int*, int*, int*, double*, double*, int*, double*, int*, double*, double*, int*
    ) noexcept

    ctypedef struct Plan:
        int front_count
        double flops

    ctypedef struct Pivoting:
        double threshold, negligible
        bint definite
        Gemm* gemm

    ctypedef struct Tally:
        int negative, zero, searches
        double flops

    ctypedef struct Factor:
        const Plan* plan
        int lane_count
        Tally tally

    ctypedef struct Request:
        const double* values
        const double* scale
        Pivoting pivoting
        int most_negative, spare_negative
        double budget, spare_flops, most_bytes
        Poll poll

    int build_plan(Pattern pattern, const Tree* tree, int primal, const int* partner, Poll poll, Plan* plan) except -1
    void free_plan(Plan* plan)
    int create_factor(const Plan* plan, int threads, Factor* factor)
    void free_factor(Factor* factor)
    int factorize_fronts(Factor* factor, const Request* request) except -1
    void substitute_fronts(const Factor* factor, const double* target, double* solution)
    void read_pivot_order(const Factor* factor, int* order, int* partner)
