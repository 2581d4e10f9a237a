/* The compiled form of a model's functions. It never changes, so any number of evaluators may share it.
 *
 * Nodes are sorted by depth and then by operator, so that one loop evaluates an operation in all the places where a
 * model repeats it. Derivatives rest on one identity. If each node k has the adjoint a(k) in the Lagrangian,
 *
 *     Hessian = sum over nodes k, and pairs (u, v) of k's arguments, of a(k) d2k/dudv grad(u) grad(v)'.
 *
 * A node whose arguments all depend on x through one node, its base, keeps only a number: grad = slope * grad(base).
 * The other nodes are bases themselves and keep a sparse gradient. So the Hessian is G' W G, where G has the bases'
 * gradients as rows and W is small and sparse, and a function of a long sum costs one rank-1 update in all. */
#ifndef ALGENCAN_TAPE_TAPE_H
#define ALGENCAN_TAPE_TAPE_H

#include "builder.h"

typedef enum {
    KIND_FLAT,   /* its gradient is 0, or nothing needs it */
    KIND_SCALED, /* slope times its base's gradient */
    KIND_LINEAR, /* a base whose gradient is constant */
    KIND_BASE,
} Kind;

/* Consecutive nodes of one operator and kind, none of which depends on another. */
typedef struct {
    int start, count;
    uint8_t op, kind;
    int work; /* roughly the cost of their gradients */
} Group;

/* One term of a Hessian column: weights[weight] * G[pivot] * G[tail], where G holds all gradients end to end. */
typedef struct {
    int weight, pivot;
    Span tail;
} Visit;

/* An entry of W: weights[weight] * (g h' + h g') for the bases `left` and `right`, or g g' if it is not `crossed`. */
typedef struct {
    int weight, left, right, crossed;
} Pair;

#define TAPE_ARRAYS(X) \
    X(Group, groups) \
    /* For each node: the fields of Node, its base, and the place of its base's gradient in G. */ \
    X(int, left) X(int, right) X(double, parameter) X(int, base) X(Span, gradient) \
    X(int, term_node) X(double, term_weight) X(Row, rows) \
    /* The variable of each entry of G, ascending within a gradient. The first n entries are the variables' own. */ \
    X(int, variable) \
    /* The Jacobian by rows, with the rows' linear parts as its constant values. */ \
    X(int, jacobian_start) X(int, jacobian_column) X(double, jacobian_constant) \
    /* The Hessian's lower triangle by columns, and each column's terms. */ \
    X(int, hessian_start) X(int, hessian_row) X(int, visit_start) X(Visit, visits) \
    /* Long gradients that overlap are multiplied as one dense matrix. Its rows are the bases `dense_base`, by which \
     * `dense_pairs` are numbered, and variable j has the column `dense_column[j]`, or -1. */ \
    X(Pair, dense_pairs) X(int, dense_base) X(int, dense_column) \
    /* Pairs so long that their products are better not formed. They act on vectors only. */ \
    X(Pair, operator_pairs) \
    /* Where each node that is a call has its numbers, and at the same places which of its arguments are flat. */ \
    X(int, call_start) X(char, call_flat)

typedef struct {
    int n, m, parameter_count, node_count, group_count, gradient_size;
    int dense_pair_count, dense_rows, dense_columns, operator_pair_count;
    int call_size;         /* the numbers of all calls */
    int longest_list;      /* of which the largest are added */
    int64_t operator_size; /* the entries in the gradients of `operator_pairs` */
    int objective_degree, constraint_degree; /* as polynomials in x; 3 stands for all that is not quadratic */
#define X(type, name) type *name;
    TAPE_ARRAYS(X)
#undef X
    Pool pool; /* holds the arrays and the tape itself */
} Tape;

/* A call of `count` arguments has them, its first derivatives, and its second derivatives, in this order.
 * This is the place of that by the arguments i <= j. */
static inline int64_t second_index(int count, int i, int j) { return 2 * count + (int64_t)j * (j + 1) / 2 + i; }

/* Ends the job: the tape takes over its pool, with any block that the caller has marked by `block_keep`. */
Tape *tape_compile(Builder *builder);
void tape_free(Tape *tape);
/* Compiles the same functions again, with the parameters as variables after the others. */
JobStatus tape_widen(Job *job, const Tape *tape, Tape **wide);

/* A copy as bytes, for the same version of this code on the same kind of machine. `tape_load` trusts the contents. */
size_t tape_saved_size(const Tape *tape);
void tape_save(const Tape *tape, char *bytes);
JobStatus tape_load(Job *job, const char *bytes, size_t size, Tape **tape);

/* The steps of `tape_compile`. */
void schedule_nodes(Builder *builder, Tape *tape);
void find_gradient_patterns(Job *job, Tape *tape);
void place_calls(Job *job, Tape *tape);
void find_hessian_pattern(Job *job, Tape *tape);

#endif
